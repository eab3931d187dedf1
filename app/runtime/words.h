/* Copies and compares runs of packed bases that start anywhere within a word, four words at a time.
 *
 * `shift` is twice the bases to skip in the source's first word. One word past `count` is read. */
#ifndef GENODB_WORDS_H
#define GENODB_WORDS_H

#include <stdint.h>

/* As wide as every 64-bit processor's vectors: a run is too short to pay for choosing wider ones. */
typedef uint64_t TwoWords __attribute__((vector_size(16), aligned(8), may_alias));

#define SHIFTED(Type, words, shift) \
    (*(const Type *)(words) >> (shift) | *(const Type *)((words) + 1) << 1 << (63 - (shift)))

static inline void copy_shifted(uint64_t *target, const uint64_t *source, int64_t count, int shift) {
    if (count < 4) {
        for (int64_t index = 0; index < count; index++) target[index] = SHIFTED(uint64_t, source + index, shift);
        return;
    }
    /* The last four overlap those before, which spares a loop for the remainder. */
    for (int64_t next = 0; next < count; next += 4) {
        int64_t index = next < count - 4 ? next : count - 4;
        *(TwoWords *)(target + index) = SHIFTED(TwoWords, source + index, shift);
        *(TwoWords *)(target + index + 2) = SHIFTED(TwoWords, source + index + 2, shift);
    }
}

/* How many of `count` words are equal, from the first on. Up to three at the very end are not counted. */
static inline int64_t count_equal_shifted(const uint64_t *words, const uint64_t *source, int64_t count, int shift) {
    int64_t index = 0;
    for (; index + 4 <= count; index += 4) {
        TwoWords front = *(const TwoWords *)(words + index) ^ SHIFTED(TwoWords, source + index, shift);
        TwoWords back = *(const TwoWords *)(words + index + 2) ^ SHIFTED(TwoWords, source + index + 2, shift);
        TwoWords either = front | back;
        if (either[0] | either[1])
            return index + !front[0] + !(front[0] | front[1]) + !(front[0] | front[1] | back[0]);
    }
    return index;
}

#endif
