/* What METIS needs of GKlib's error.c and random.c, without signals and without `rand`.
 *
 * The linker meets this file before METIS's archive. It must define every symbol that METIS takes from those two, or
 * they are linked as well and the duplicates are an error. */

#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>

/* As metis-sys declares these variables. It gives MinGW an attribute that is ignored. */
#if defined _MSC_VER
#define PER_THREAD __declspec(thread)
#elif defined _WIN32
#define PER_THREAD
#else
#define PER_THREAD __thread
#endif

/* Each entry point of METIS opens a trap and calls `setjmp` on its buffer. Recursive bisection nests two. */
enum { TRAPS = 8 };
PER_THREAD int gk_cur_jbufs = -1;
PER_THREAD jmp_buf gk_jbufs[TRAPS];

int gk_sigtrap(void) {
    if (gk_cur_jbufs + 1 == TRAPS) abort();
    gk_cur_jbufs++;
    return 1;
}

int gk_siguntrap(void) {
    if (gk_cur_jbufs < 0) return 0;
    gk_cur_jbufs--;
    return 1;
}

/* The entry point returns an error code, and its caller has another way to go on. So nothing is printed. */
void gk_errexit(int cause, const char *format, ...) {
    (void)format;
    if (gk_cur_jbufs < 0) abort();
    longjmp(gk_jbufs[gk_cur_jbufs], cause);
}

void errexit(const char *format, ...) { gk_errexit(SIGTERM, format); }

/* The additive generator r[i] = r[i - 3] + r[i - 31], started by the minimal standard one of Park and Miller. These are
 * the numbers with which METIS runs on GNU systems. */
enum { LONG_LAG = 31, SHORT_LAG = 3 };
static uint32_t recent[LONG_LAG];
static int oldest;

uint32_t gk_randint32(void) {
    uint32_t next = recent[(oldest + SHORT_LAG) % LONG_LAG] += recent[oldest];
    oldest = (oldest + 1) % LONG_LAG;
    return next >> 1;
}

uint64_t gk_randint64(void) {
    uint64_t high = gk_randint32();
    return high << 32 | gk_randint32();
}

void gk_randinit(uint64_t seed) {
    recent[0] = seed % INT32_MAX ? (uint32_t)(seed % INT32_MAX) : 1;
    for (int i = 1; i < LONG_LAG; i++) recent[i] = (uint32_t)(UINT64_C(16807) * recent[i - 1] % INT32_MAX);
    oldest = 0;
    for (int i = 0; i < 10 * LONG_LAG; i++) gk_randint32();
}

/* Makes a call independent of those before it. */
void cpre_metis_reset(void) {
    gk_cur_jbufs = -1;
    gk_randinit(1);
}
