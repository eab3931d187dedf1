/* Letters to 2-bit bases and back, 32 at a time: with AVX2 where the processor has it, else by words.
 *
 * Bits 1 and 2 of a letter, xor bits 2 and 3, are its code in either case: A 0, C 1, G 2, T and U 3. */
#ifndef GENODB_LETTERS_H
#define GENODB_LETTERS_H

#include <stdint.h>
#include <string.h>

#if defined(__x86_64__)
#include <immintrin.h>
#define AVX2 __attribute__((target("avx2,bmi,bmi2")))
#endif
#define INLINE static inline __attribute__((always_inline))
#define EACH_BYTE 0x0101010101010101ULL

/* Where a scan stands, and what it expects. */
typedef struct {
    const uint8_t *at, *end;
    uint64_t *words;
    int64_t length;             /* positions in `words` */
    int64_t *flips, *flips_end; /* receives the positions at which the case changes */
    int lower, uracil;
    int repeated;               /* the byte of a masked run, or 0 for bases */
    int64_t width, column;      /* the expected positions in a line, and those seen in this one */
    int ending, ending_size;    /* the one or two bytes expected after them */
    int64_t lines;              /* counts lines that were as expected */
} Scan;

/* 32 bytes of text: their codes, and a bit for each that is unexpected, or lower-case. */
typedef struct {
    uint64_t codes;
    uint32_t odd, lower;
} Block;

INLINE uint64_t load_word(const uint8_t *text) {
    uint64_t word;
    memcpy(&word, text, 8);
    return word;
}

INLINE uint32_t gather_low_bits(uint64_t word) {
    return (word & EACH_BYTE) * 0x0102040810204080ULL >> 56;
}

INLINE uint64_t letters_of(uint64_t codes, int uracil) {
    uint64_t low = codes & EACH_BYTE, high = codes >> 1 & EACH_BYTE;
    return 'A' * EACH_BYTE + 2 * low + 6 * high + (11 + uracil) * (low & high);
}

INLINE Block read_block_by_words(const uint8_t *text, int uracil, int repeated) {
    Block block = {0, 0, 0};
    for (int part = 0; part < 4; part++) {
        uint64_t word = load_word(text + 8 * part), codes = (word >> 1 ^ word >> 2) & 3 * EACH_BYTE;
        uint64_t wrong = repeated ? word ^ repeated * EACH_BYTE
                                  : (word & 0xDF * EACH_BYTE) ^ letters_of(codes, uracil);
        wrong |= (wrong & 0x7F * EACH_BYTE) + 0x7F * EACH_BYTE;
        codes = (codes | codes >> 6) & 0x000F000F000F000FULL;
        codes = (codes | codes >> 12) & 0x000000FF000000FFULL;
        block.codes |= ((codes | codes >> 24) & 0xFFFF) << 16 * part;
        block.odd |= gather_low_bits(wrong >> 7) << 8 * part;
        block.lower |= gather_low_bits(word >> 5) << 8 * part;
    }
    return block;
}

/* Take positions, and pass over line endings, for as long as both are as expected.
 * The next address comes from the expected width, not from the text, so that loads run ahead. */
INLINE void scan_with(Scan *scan, Block (*read_block)(const uint8_t *, int, int), int repeated) {
    const uint8_t *at = scan->at, *end = scan->end;
    const int64_t width = scan->width;
    const int uracil = scan->uracil, ending = scan->ending, ending_size = scan->ending_size;
    const int ending_bits = ending_size == 1 ? 0xFF : 0xFFFF;
    uint64_t *words = scan->words, open = words[scan->length >> 5];
    uint32_t lower = scan->lower ? ~0U : 0;
    int64_t length = scan->length, left = width - scan->column, lines = 0;

    while (end - at >= 40) {
        Block block = read_block(at, uracil, repeated);
        int count = left < 32 ? left : 32, stop = 0, shift = (length & 31) * 2;
        uint32_t wanted = (1ULL << count) - 1;
        if (__builtin_expect(block.odd & wanted, 0)) {
            count = __builtin_ctz(block.odd);
            wanted = (1U << count) - 1;
            stop = 1;
        }
        if (!repeated && __builtin_expect((block.lower ^ lower) & wanted, 0)) {
            uint32_t flips = (block.lower ^ (block.lower << 1 | (lower & 1))) & wanted;
            for (; flips; flips &= flips - 1, lower = ~lower) *scan->flips++ = length + __builtin_ctz(flips);
            stop |= scan->flips_end - scan->flips < 32;
        }
        uint64_t codes = repeated ? 0 : block.codes & ((1ULL << count << count) - 1);
        words[length >> 5] = open |= codes << shift;
        uint64_t still_open = -(uint64_t)(shift + 2 * count < 64);
        open = (open & still_open) | codes >> 1 >> (63 - shift);
        length += count;
        at += count;
        left -= count;
        if (stop) break;
        if (left == 0) {
            /* A letter must follow, or this line's filler is longer than expected. */
            if (((at[0] | at[1] << 8) & ending_bits) != ending || (int8_t)at[ending_size] < 'A') break;
            at += ending_size;
            left = width;
            lines++;
        }
    }
    words[length >> 5] = open;
    words[(length >> 5) + 1] = 0;
    scan->at = at;
    scan->length = length;
    scan->lower = lower & 1;
    scan->column = width - left;
    scan->lines = lines;
}

static inline void scan_by_words(Scan *scan) {
    if (scan->repeated) scan_with(scan, read_block_by_words, scan->repeated);
    else scan_with(scan, read_block_by_words, 0);
}

static inline void spell_by_words(const uint64_t *words, int64_t count, uint8_t *text) {
    for (int64_t part = 0; part < 4 * count; part++) {
        uint64_t codes = words[part >> 2] >> 16 * (part & 3) & 0xFFFF;
        codes = (codes | codes << 24) & 0x000000FF000000FFULL;
        codes = (codes | codes << 12) & 0x000F000F000F000FULL;
        codes = letters_of(codes | codes << 6, 0);
        memcpy(text + 8 * part, &codes, 8);
    }
}

#ifdef AVX2
#define TABLE(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)

AVX2 INLINE Block read_block_by_vector(const uint8_t *text, int uracil, int repeated) {
    __m256i bytes = _mm256_loadu_si256((const __m256i *)text);
    if (repeated)
        return (Block){0, ~_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(repeated))), 0};
    /* The low four bits tell A, C, T, U and G apart. No lower-cased byte equals 0. */
    __m256i letters = uracil ? TABLE(0, 'a', 0, 'c', 0, 'u', 0, 'g', 0, 0, 0, 0, 0, 0, 0, 0)
                             : TABLE(0, 'a', 0, 'c', 't', 0, 0, 'g', 0, 0, 0, 0, 0, 0, 0, 0);
    __m256i known = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(letters, bytes), bytes | _mm256_set1_epi8(0x20));
    __m256i codes = _mm256_shuffle_epi8(TABLE(0, 0, 0, 1, 3, 3, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0), bytes);
    codes = _mm256_maddubs_epi16(codes, _mm256_set1_epi16(0x0401));
    codes = _mm256_madd_epi16(codes, _mm256_set1_epi32(0x00100001));
    codes = _mm256_shuffle_epi8(codes, _mm256_set1_epi32(0x0C080400));
    __m128i both = _mm_unpacklo_epi32(_mm256_castsi256_si128(codes), _mm256_extracti128_si256(codes, 1));
    return (Block){_mm_cvtsi128_si64(both), ~_mm256_movemask_epi8(known),
                   _mm256_movemask_epi8(_mm256_slli_epi16(bytes, 2))};
}

AVX2 static inline void scan_by_vector(Scan *scan) {
    if (scan->repeated) scan_with(scan, read_block_by_vector, scan->repeated);
    else scan_with(scan, read_block_by_vector, 0);
}

AVX2 static inline void spell_by_vector(const uint64_t *words, int64_t count, uint8_t *text) {
    const __m256i spread = _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi8(1));
    const __m256i letters = TABLE('A', 'C', 'G', 'T', 'C', 0, 0, 0, 'G', 0, 0, 0, 'T', 0, 0, 0);
    for (int64_t index = 0; index < count; index++) {
        __m256i codes = _mm256_shuffle_epi8(_mm256_set1_epi64x(words[index]), spread);
        codes &= _mm256_set1_epi32(0xC0300C03);
        codes = (codes | _mm256_srli_epi16(codes, 4)) & _mm256_set1_epi8(15);
        _mm256_storeu_si256((__m256i *)(text + 32 * index), _mm256_shuffle_epi8(letters, codes));
    }
}

static inline int has_vectors(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
}
#else
#define scan_by_vector scan_by_words
#define spell_by_vector spell_by_words
static inline int has_vectors(void) { return 0; }
#endif

static inline void scan_letters(Scan *scan, int vectors) {
    if (vectors && has_vectors()) scan_by_vector(scan);
    else scan_by_words(scan);
}

/* 32 upper-case letters for each of `count` words. */
static inline void spell_words(const uint64_t *words, int64_t count, uint8_t *text, int vectors) {
    if (vectors && has_vectors()) spell_by_vector(words, count, text);
    else spell_by_words(words, count, text);
}

typedef uint8_t Sixteen __attribute__((vector_size(16), aligned(1), may_alias));

/* Lower the case of `size` letters. Up to 32 bytes after them are read and written back unchanged. */
INLINE void lower_case(uint8_t *text, int64_t size) {
    const Sixteen order = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    for (; size > 32; text += 32, size -= 32) {
        *(Sixteen *)text |= 0x20;
        *(Sixteen *)(text + 16) |= 0x20;
    }
    *(Sixteen *)text |= (Sixteen)(order < (uint8_t)size) & 0x20;
    *(Sixteen *)(text + 16) |= (Sixteen)(order + 16 < (uint8_t)size) & 0x20;
}

INLINE void write_uracil(uint8_t *text, int64_t size) {
    for (; size >= 16; text += 16, size -= 16) *(Sixteen *)text -= (Sixteen)(*(Sixteen *)text == 'T');
    for (; size > 0; text++, size--) *text += *text == 'T';
}

/* Whether 64 bytes are free of line endings, white space, `>` and `;`, all of which lack bit 6. */
INLINE int only_letters(const uint8_t *text) {
    const Sixteen *parts = (const Sixteen *)text;
    Sixteen all = parts[0] & parts[1] & parts[2] & parts[3];
    const uint8_t *halves = (const uint8_t *)&all;
    return (load_word(halves) & load_word(halves + 8) & 0x40 * EACH_BYTE) == 0x40 * EACH_BYTE;
}

/* LF, CR and CRLF each count once. */
static inline int64_t count_line_endings(const uint8_t *text, int64_t size) {
    int64_t count = 0, index = 0;
    while (size - index > 16) {
        Sixteen sums = {0};
        for (int round = 0; round < 255 && size - index > 16; round++, index += 16) {
            Sixteen bytes = *(const Sixteen *)(text + index), next = *(const Sixteen *)(text + index + 1);
            sums -= (Sixteen)((bytes == '\n') | ((bytes == '\r') & (next != '\n')));
        }
        for (int lane = 0; lane < 16; lane++) count += sums[lane];
    }
    for (; index < size; index++)
        count += text[index] == '\n' ||
                 (text[index] == '\r' && (index + 1 == size || text[index + 1] != '\n'));
    return count;
}

#endif
