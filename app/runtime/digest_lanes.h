/* The rounds of MD5 (RFC 1321) and SHA-512 (FIPS 180-4). digests.h includes this once for each width.
 *
 * GATHER(rows, step, at) joins 16 bytes from every step-th row. Unpacking then sorts their words into lanes. */

typedef uint32_t NAMED(Ints) __attribute__((vector_size(BITS / 8)));
typedef uint64_t NAMED(Longs) __attribute__((vector_size(BITS / 8)));

#define LEFT(word, count) ((word) << (count) | (word) >> (32 - (count)))
#define RIGHT(word, count) ((word) >> (count) | (word) << (64 - (count)))

/* Each step of MD5 waits for the last, so narrow vectors go two at a time, in groups. */
#define GROUPS (MOST_LANES / WIDTH)
#define WIDTH (BITS / 32)

TARGET static void NAMED(md5)(const Task *lanes, int64_t blocks) {
    static const int turns[4][4] = {{7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};
    static const int firsts[4] = {0, 1, 5, 0}, strides[4] = {1, 5, 3, 7};
    const uint8_t *rows[MOST_LANES];
    NAMED(Ints) state[GROUPS][4] = {{{0}}}, words[GROUPS][16], now[GROUPS][4];
    for (int lane = 0; lane < MOST_LANES; lane++) {
        rows[lane] = lanes[lane].text;
        for (int i = 0; i < 4; i++) state[lane / WIDTH][i][lane % WIDTH] = ((uint32_t *)lanes[lane].state)[i];
    }
    for (int64_t at = 0; at < 64 * blocks; at += 64) {
#pragma GCC unroll 8
        for (int part = 0; part < 4 * GROUPS; part++) {
            const uint8_t **own = rows + part / 4 * WIDTH;
            int64_t from = at + part % 4 * 16;
            NAMED(Ints) *four = words[part / 4] + part % 4 * 4;
            RAW p = GATHER(own, 4, from), q = GATHER(own + 1, 4, from);
            RAW r = GATHER(own + 2, 4, from), s = GATHER(own + 3, 4, from);
            RAW low = OPERATION(unpacklo_epi32)(p, q), next_low = OPERATION(unpacklo_epi32)(r, s);
            RAW high = OPERATION(unpackhi_epi32)(p, q), next_high = OPERATION(unpackhi_epi32)(r, s);
            four[0] = (NAMED(Ints))OPERATION(unpacklo_epi64)(low, next_low);
            four[1] = (NAMED(Ints))OPERATION(unpackhi_epi64)(low, next_low);
            four[2] = (NAMED(Ints))OPERATION(unpacklo_epi64)(high, next_high);
            four[3] = (NAMED(Ints))OPERATION(unpackhi_epi64)(high, next_high);
            now[part / 4][part % 4] = state[part / 4][part % 4];
        }
#pragma GCC unroll 128
        for (int step = 0; step < 64 * GROUPS; step++) {
            int i = step / GROUPS, round = i / 16;
            NAMED(Ints) *own = now[step % GROUPS], b = own[1], c = own[2], d = own[3];
            NAMED(Ints) sum = own[0] + md5_constants[i];
            sum += words[step % GROUPS][(firsts[round] + strides[round] * i) % 16];
            __asm__("" : "+v"(sum)); /* Keeps these additions off the path that waits for b. */
            sum += round == 0 ? d ^ (b & (c ^ d))
                 : round == 1 ? c ^ (d & (b ^ c))
                 : round == 2 ? b ^ (c ^ d)
                              : c ^ (b | ~d);
            own[0] = d, own[3] = c, own[2] = b;
            own[1] = b + LEFT(sum, turns[round][i % 4]);
        }
#pragma GCC unroll 8
        for (int part = 0; part < 4 * GROUPS; part++) state[part / 4][part % 4] += now[part / 4][part % 4];
    }
    for (int lane = 0; lane < MOST_LANES; lane++)
        for (int i = 0; i < 4; i++) ((uint32_t *)lanes[lane].state)[i] = state[lane / WIDTH][i][lane % WIDTH];
}

/* Compilers do not always find the instruction that combines three vectors. */
#if BITS == 512
#define LOGIC(x, y, z, table) ((NAMED(Longs))_mm512_ternarylogic_epi64((RAW)(x), (RAW)(y), (RAW)(z), table))
#define PARITY(x, y, z) LOGIC(x, y, z, 0x96)
#define CHOICE(x, y, z) LOGIC(x, y, z, 0xCA)
#define MAJORITY(x, y, z) LOGIC(x, y, z, 0xE8)
#else
#define PARITY(x, y, z) ((x) ^ (y) ^ (z))
#define CHOICE(x, y, z) ((z) ^ ((x) & ((y) ^ (z))))
#define MAJORITY(x, y, z) ((y) ^ (((x) ^ (y)) & ((y) ^ (z))))
#endif

TARGET static void NAMED(sha)(const Task *lanes, int64_t blocks) {
    const uint8_t *rows[BITS / 64];
    NAMED(Longs) state[8] = {{0}}, words[16], swap = {0};
    for (int lane = 0; lane < BITS / 64; lane++) {
        rows[lane] = lanes[lane].text;
        swap[lane] = lane % 2 ? 0x08090A0B0C0D0E0FULL : 0x0001020304050607ULL;
        for (int i = 0; i < 8; i++) state[i][lane] = ((uint64_t *)lanes[lane].state)[i];
    }
    for (int64_t at = 0; at < 128 * blocks; at += 128) {
#pragma GCC unroll 8
        for (int i = 0; i < 16; i += 2) {
            RAW p = OPERATION(shuffle_epi8)(GATHER(rows, 2, at + 8 * i), (RAW)swap);
            RAW q = OPERATION(shuffle_epi8)(GATHER(rows + 1, 2, at + 8 * i), (RAW)swap);
            words[i] = (NAMED(Longs))OPERATION(unpacklo_epi64)(p, q);
            words[i + 1] = (NAMED(Longs))OPERATION(unpackhi_epi64)(p, q);
        }
        NAMED(Longs) a = state[0], b = state[1], c = state[2], d = state[3];
        NAMED(Longs) e = state[4], f = state[5], g = state[6], h = state[7];
        for (int round = 0; round < 80; round += 16) {
#pragma GCC unroll 16
            for (int i = 0; i < 16; i++) {
                NAMED(Longs) sum = h + sha_constants[round + i] + words[i];
                sum += CHOICE(e, f, g) + PARITY(RIGHT(e, 14), RIGHT(e, 18), RIGHT(e, 41));
                h = g, g = f, f = e, e = d + sum;
                sum += MAJORITY(a, b, c) + PARITY(RIGHT(a, 28), RIGHT(a, 34), RIGHT(a, 39));
                d = c, c = b, b = a, a = sum;
                if (round < 64) {
                    NAMED(Longs) old = words[(i + 1) % 16], late = words[(i + 14) % 16];
                    words[i] += words[(i + 9) % 16] + PARITY(RIGHT(old, 1), RIGHT(old, 8), old >> 7);
                    words[i] += PARITY(RIGHT(late, 19), RIGHT(late, 61), late >> 6);
                }
            }
        }
        state[0] += a, state[1] += b, state[2] += c, state[3] += d;
        state[4] += e, state[5] += f, state[6] += g, state[7] += h;
    }
    for (int lane = 0; lane < BITS / 64; lane++)
        for (int i = 0; i < 8; i++) ((uint64_t *)lanes[lane].state)[i] = state[i][lane];
}

#undef BITS
#undef TARGET
#undef NAMED
#undef OPERATION
#undef RAW
#undef GATHER
#undef PARITY
#undef CHOICE
#undef MAJORITY
