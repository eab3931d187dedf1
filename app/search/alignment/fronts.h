/* The steps of a wavefront, eight diagonals at a time. `_wavefronts.pyx` says what they are for. */
#ifndef GENODB_FRONTS_H
#define GENODB_FRONTS_H

#include <stdint.h>
#include <string.h>

#define NOWHERE (-(1 << 28))
#define LANES 8
#define WIDTH 512                /* the most diagonals of a front */
#define SPARE (WIDTH + 2 * LANES) /* dead cells on each side, so that reading needs no test */

/* A run of columns is of one of these kinds. A cell's choice is the kind that led to it, and whether each of
 * its gaps goes on an earlier one. */
enum { EQUAL, UNEQUAL, INSERTED, DELETED, WIDENS_INSERTION = 4, WIDENS_DELETION = 8 };

/* How far along the text each diagonal reaches: at all, and at the end of each kind of gap. */
typedef struct {
    int32_t origin, written; /* the diagonal of the cell SPARE, and how many cells from there may be alive */
    int32_t low, high;       /* the diagonals that are */
    int32_t any[3 * SPARE], inserting[3 * SPARE], deleting[3 * SPARE];
} Front;

typedef struct {
    const uint8_t *query, *text;
    int32_t query_size, text_size;
    int32_t penalty, floor;      /* of the front in hand; the lowest score that stays alive */
    int32_t score, diagonal;     /* the best so far */
} Extension;

typedef int32_t Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef uint8_t Choices __attribute__((vector_size(LANES), aligned(1), may_alias));

#define AT(cells) (*(Lanes *)(cells))
#define CHOOSE(test, one, other) (((test) & (one)) | (~(test) & (other)))
#define INLINE static inline __attribute__((always_inline))

INLINE int64_t equal_bases(const uint8_t *one, const uint8_t *other) {
    for (int64_t count = 0;; count += 8) {
        uint64_t word, theirs;
        memcpy(&word, one + count, 8);
        memcpy(&theirs, other + count, 8);
        if (__builtin_expect(word != theirs, 1)) return count + (__builtin_ctzll(word ^ theirs) >> 3);
    }
}

/* Make the cells dead from this one on. */
INLINE void clear_front(Front *front, int32_t first) {
    for (int32_t cell = SPARE + first; cell < SPARE + front->written; cell += LANES)
        AT(front->any + cell) = AT(front->inserting + cell) = AT(front->deleting + cell) = (Lanes){0} + NOWHERE;
    front->written = first, front->low = -NOWHERE, front->high = NOWHERE;
}

INLINE int32_t cell_of(const Front *front, int32_t diagonal) {
    int32_t cell = diagonal - front->origin + SPARE;
    return cell < 1 ? 1 : cell > 2 * SPARE - 2 ? 2 * SPARE - 2 : cell;
}

#define STEP_PARAMETERS                                                                                  \
    Extension *state, Front *front, const Front *mismatched, const Front *opened, const Front *widened, \
        int32_t low, int32_t count, uint8_t *choices
#define STEP_ARGUMENTS state, front, mismatched, opened, widened, low, count, choices

/* Fill `count` diagonals from `low`, at most WIDTH, from the fronts that one column more leads from. */
INLINE void step_anywhere(STEP_PARAMETERS) {
    const Extension now = *state;
    const int32_t *diagonal = mismatched->any + cell_of(mismatched, low), *open = opened->any + cell_of(opened, low);
    const int32_t wide = cell_of(widened, low);
    const Lanes dead = (Lanes){0} + NOWHERE, lanes = {0, 1, 2, 3, 4, 5, 6, 7};
    int32_t *any = front->any + SPARE;
    clear_front(front, (count + LANES - 1) & -LANES);
    for (int32_t cell = 0; cell < count; cell += LANES) {
        Lanes diagonals = lanes + (low + cell), limit = diagonals + now.query_size;
        limit = CHOOSE(limit > now.text_size, now.text_size, limit);
        /* Past the last diagonal, or where even a match of all the rest could not win, nothing lives. */
        Lanes hopeful = (lanes < count - cell) & (limit + limit - diagonals > now.score + now.penalty);
        Lanes lowest = diagonals + (now.floor + now.penalty + 1);
        limit = CHOOSE(hopeful, limit, dead), lowest >>= 1;
        Lanes opening = AT(open + cell + 1), inserting = AT(widened->inserting + wide + cell + 1);
        Lanes opens_insertion = opening > inserting;
        inserting = CHOOSE(opens_insertion, opening, inserting);
        inserting = CHOOSE(inserting > limit, dead, inserting);
        Lanes deleting = AT(widened->deleting + wide + cell - 1);
        opening = AT(open + cell - 1);
        Lanes opens_deletion = opening > deleting;
        deleting = CHOOSE(opens_deletion, opening, deleting) + 1;
        deleting = CHOOSE(deleting > limit, dead, deleting);
        Lanes reach = AT(diagonal + cell) + 1, deletes = deleting > inserting;
        Lanes gap = CHOOSE(deletes, deleting, inserting);
        reach = CHOOSE(reach > limit, dead, reach);
        Lanes gapped = gap > reach;
        AT(any + cell) = CHOOSE(gapped, gap, reach);
        AT(front->inserting + SPARE + cell) = CHOOSE(lowest > inserting, dead, inserting);
        AT(front->deleting + SPARE + cell) = CHOOSE(lowest > deleting, dead, deleting);
        Lanes choice = CHOOSE(gapped, INSERTED - deletes, UNEQUAL);
        choice |= (~opens_insertion & WIDENS_INSERTION) | (~opens_deletion & WIDENS_DELETION);
        *(Choices *)(choices + cell) = __builtin_convertvector(choice, Choices);
    }
    for (int32_t cell = 0; cell < count; cell++) {
        int64_t reach = any[cell], at = low + cell;
        if (reach < 0) continue;
        reach += equal_bases(now.query + (reach - at), now.text + reach);
        int32_t score = 2 * reach - at - now.penalty;
        any[cell] = score < now.floor ? NOWHERE : reach;
        if (__builtin_expect(score > state->score, 0)) state->score = score, state->diagonal = at;
    }
    int32_t first = 0;
    while (count && any[count - 1] < 0) count--;
    while (first < count && any[first] < 0) first++;
    front->origin = low;
    if (count) front->low = low + first, front->high = low + count - 1;
}

#ifdef __x86_64__
__attribute__((target("avx2,bmi"))) static void step_with_avx2(STEP_PARAMETERS) { step_anywhere(STEP_ARGUMENTS); }
#endif

static inline void step_front(STEP_PARAMETERS) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")) {
        step_with_avx2(STEP_ARGUMENTS);
        return;
    }
#endif
    step_anywhere(STEP_ARGUMENTS);
}

#endif
