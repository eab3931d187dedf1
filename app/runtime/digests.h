/* MD5 and SHA-512 of many messages at once, one in each lane of a vector.
 *
 * Neither hash can be split within a message, so this is the only way in which vectors help them.
 * See Gueron and Krasnov, "Simultaneous hashing of multiple messages". */
#ifndef GENODB_DIGESTS_H
#define GENODB_DIGESTS_H

#include <stdint.h>

#define MOST_LANES 16

/* Whole blocks of one message, and the state that they update. */
typedef struct {
    void *state;
    const uint8_t *text;
    int64_t blocks;
} Task;

/* Filled in when the kernel is imported. */
static uint32_t md5_constants[64];
static uint64_t sha_constants[80];

#if defined(__x86_64__)
#include <immintrin.h>

#define PIECE(row) _mm_loadu_si128((const __m128i *)(row))
#define HALF(rows, step, at) _mm256_set_m128i(PIECE((rows)[step] + (at)), PIECE((rows)[0] + (at)))

#define BITS 256
#define TARGET __attribute__((target("avx2")))
#define NAMED(name) name##_in_256
#define OPERATION(name) _mm256_##name
#define RAW __m256i
#define GATHER HALF
#include "digest_lanes.h"

#define BITS 512
#define TARGET __attribute__((target("avx512f,avx512bw")))
#define NAMED(name) name##_in_512
#define OPERATION(name) _mm512_##name
#define RAW __m512i
#define GATHER(rows, step, at) \
    _mm512_inserti64x4(_mm512_castsi256_si512(HALF(rows, step, at)), HALF((rows) + 2 * (step), step, at), 1)
#include "digest_lanes.h"

static int widest_vector(void) {
    return __builtin_cpu_supports("avx512bw") ? 512 : __builtin_cpu_supports("avx2") ? 256 : 0;
}

/* A lane that ends its task takes the next. */
static void run_tasks(Task *tasks, int64_t count, int sha, int bits) {
    Task lanes[MOST_LANES];
    int width = sha ? bits / 64 : MOST_LANES, busy = 0;
    for (;;) {
        for (; busy < width && count; tasks++, count--)
            if (tasks->blocks) lanes[busy++] = *tasks;
        if (!busy) return;
        int64_t blocks = lanes[0].blocks;
        for (int lane = 1; lane < busy; lane++)
            if (lanes[lane].blocks < blocks) blocks = lanes[lane].blocks;
        /* An idle lane repeats the first, and so stores the same state. */
        for (int lane = busy; lane < width; lane++) lanes[lane] = lanes[0];
        (sha ? (bits == 512 ? sha_in_512 : sha_in_256) : (bits == 512 ? md5_in_512 : md5_in_256))(lanes, blocks);
        for (int lane = busy; lane--;) {
            lanes[lane].text += blocks * (sha ? 128 : 64);
            if (!(lanes[lane].blocks -= blocks)) lanes[lane] = lanes[--busy];
        }
    }
}
#else
static int widest_vector(void) { return 0; }
static void run_tasks(Task *tasks, int64_t count, int sha, int bits) {}
#endif
#endif
