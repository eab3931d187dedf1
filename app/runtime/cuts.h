/* Survives the SIGBUS of reading a mapped file that has been cut short. `_guard.pyx` tells how. */

#include <errno.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_WATCHED = 1 << 16 }; /* more than a process may map */

typedef struct {
    const uint8_t *volatile start; /* NULL in a free slot. It is set last, and cleared first. */
    size_t size, chunks;
    uint8_t *checked;
    uint64_t seal;     /* the file's last 8 bytes */
    void *name;        /* NULL once it has been reported */
    volatile int cut;
} Watched;

static Watched watched[MOST_WATCHED];
static volatile int slots_used;
static struct sigaction earlier_action;
static uintptr_t page_size; /* 0 until the handler is installed */

static void on_bus_error(int number, siginfo_t *info, void *context) {
    const uint8_t *address = info->si_addr;
    int earlier_errno = errno;
    (void)context;
    for (int slot = 0; slot < slots_used; slot++) {
        Watched *file = &watched[slot];
        const uint8_t *start = __atomic_load_n(&file->start, __ATOMIC_ACQUIRE);
        if (info->si_code <= 0 || !start || address < start || address >= start + file->size)
            continue;
        uintptr_t page = (uintptr_t)address & ~(page_size - 1);
        file->cut = 1;
        if (file->checked)
            memset(file->checked, 0, file->chunks);
        if (mmap((void *)page, (uintptr_t)start + file->size - page, PROT_READ,
                 MAP_FIXED | MAP_PRIVATE | MAP_ANON, -1, 0) == MAP_FAILED)
            break;
        errno = earlier_errno;
        return;
    }
    sigaction(number, &earlier_action, NULL);
    raise(number);
}

static void handle_bus_errors(void) {
    struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO};
    if (!page_size) {
        page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
        sigemptyset(&action.sa_mask);
        sigaction(SIGBUS, &action, &earlier_action);
    }
}

static inline uint64_t read_seal(const uint8_t *start, size_t size) {
    const volatile uint8_t *last = start + size - 8;
    uint64_t seal = 0;
    for (int byte = 0; byte < 8; byte++)
        seal = seal << 8 | last[byte];
    return seal;
}

static inline void publish(Watched *file, const uint8_t *start) {
    __atomic_store_n(&file->start, start, __ATOMIC_RELEASE);
}
