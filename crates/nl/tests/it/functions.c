/* A function library for the tests. It declares the host's structures itself, as far as it needs them. */
#define _GNU_SOURCE
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#ifdef _WIN32
extern char __ImageBase;
unsigned long __stdcall GetModuleFileNameA(void *, char *, unsigned long);
#else
#include <dlfcn.h>
#endif

/* The file `note` beside this library. */
static const char *note_path(void) {
    static char path[4096];
#ifdef _WIN32
    GetModuleFileNameA(&__ImageBase, path, sizeof path);
    strcpy(strrchr(path, '\\') + 1, "note");
#else
    Dl_info library;
    dladdr(path, &library);
    strcpy(strrchr(strcpy(path, library.dli_fname), '/') + 1, "note");
#endif
    return path;
}

typedef struct Host Host;

typedef struct {
    int count, real_count, *kinds;
    double *reals;
    const char **strings;
    double *gradient, *hessian;
    char *unused;
    void *data;
    Host *host;
    void *reserved[2];
    char *error;
    void *scratch;
} Call;

struct Host {
    FILE *errors;
    void (*add)(const char *, double (*)(Call *), int, int, void *, Host *);
    long date;
    int (*print_to_file)(FILE *, const char *, ...);
    void *print;
    int (*print_to_string)(char *, const char *, ...);
    void *skipped_a[5];
    void (*at_exit)(Host *, void (*)(void *), void *);
    void (*at_reset)(Host *, void (*)(void *), void *);
    void *(*memory)(void *, size_t);
    void *skipped_b[2];
    void (*sort)(void *, size_t, size_t, int (*)(const void *, const void *, void *), void *);
    void *skipped_c[3];
    int (*close)(FILE *);
    void *skipped_d[7];
    FILE *(*open)(const char *, const char *);
    void *skipped_e[25];
    int (*print_bounded)(char *, size_t, const char *, ...);
};

/* scale * a * b^2, with the scale passed as registration data. */
static double product(Call *call) {
    double scale = *(double *)call->data, a = call->reals[0], b = call->reals[1];
    if (call->gradient) call->gradient[0] = scale * b * b, call->gradient[1] = 2 * scale * a * b;
    if (call->hessian) call->hessian[0] = 0, call->hessian[1] = 2 * scale * b, call->hessian[2] = 2 * scale * a;
    return scale * a * b * b;
}

/* The arguments as decimal digits, with a string counting as its length. */
static double digits(Call *call) {
    double value = 0;
    for (int i = 0; i < call->count; i++) {
        int kind = call->kinds[i];
        value = 10 * value + (kind < 0 ? strlen(call->strings[-1 - kind]) : call->reals[kind]);
    }
    return value;
}

/* The identity, which fails in its value at 0, its gradient at 1 and its Hessian at 2. */
static double fragile(Call *call) {
    static const char *const marks[] = {"", "'", "\""};
    double x = call->reals[0];
    if (call->gradient) call->gradient[0] = 1;
    call->error = call->host->memory(call->scratch, 40);
    call->host->print_bounded(call->error, 40, "%sno good at %g", marks[(int)x], x);
    return x;
}

static int by_direction(const void *a, const void *b, void *direction) {
    return *(int *)direction * ((*(double *)a > *(double *)b) - (*(double *)a < *(double *)b));
}

static double largest(Call *call) {
    int descending = -1;
    call->host->sort(call->reals, call->real_count, sizeof(double), by_direction, &descending);
    return call->reals[0];
}

/* Counts its calls in a way that loses some if two overlap. */
static double counter(Call *call) {
    static volatile int calls;
    int before = calls;
    for (volatile int wait = 0; wait < 2000; wait++) {}
    return calls = before + 1;
}

/* The first argument times the second, which must be constant. What it leaves for that one is garbage. */
static double scaled(Call *call) {
    if (!call->gradient) return call->reals[0] * call->reals[1];
    if (call->unused[0] || !call->unused[1]) call->error = "'the factor must be a constant";
    call->gradient[0] = call->reals[1], call->gradient[1] = 0.0 / 0.0;
    return call->reals[0] * call->reals[1];
}

/* The identity, by way of 40 MB of stack. */
static double deep(Call *call) {
    volatile double table[5000000];
    for (int i = 4999999; i >= 0; i -= 100) table[i] = call->reals[0];
    return table[99];
}

static void leave_note(void *data) {
    Host *host = data;
    FILE *file = host->open(note_path(), "w");
    host->print_to_file(file, "unloaded %d", 42);
    host->close(file);
}

void funcadd_ASL(Host *host) {
    static double scale = 3;
    char name[16];
    host->print_to_string(name, "pro%s", "duct");
    host->add(name, product, 0, 2, &scale, host);
    host->add("digits", digits, 1, -2, NULL, host);
    host->add("fragile", fragile, 0, 1, NULL, host);
    host->add("largest", largest, 0, -2, NULL, host);
    host->add("counter", counter, 0, 0, NULL, host);
    host->add("scaled", scaled, 0, 2, NULL, host);
    host->add("deep", deep, 0, 1, NULL, host);
    host->add("noise", counter, 4, 0, NULL, host);
    host->at_exit(host, leave_note, host);
}
