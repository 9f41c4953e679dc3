/* A function library for the tests. It declares as much of the host's structures as it uses. */
#include <stdio.h>
#include <unistd.h>

typedef struct {
    int count, real_count, *kinds;
    double *reals;
    const char **strings;
    double *gradient, *hessian;
} Call;

typedef struct Host {
    FILE *errors;
    void (*add)(const char *, double (*)(Call *), int, int, void *, struct Host *);
    long date;
    void *skipped[8];
    void (*at_exit)(struct Host *, void (*)(void *), void *);
    void (*at_reset)(struct Host *, void (*)(void *), void *);
} Host;

/* (x - 3)^2 + 1 */
static double bowl(Call *call) {
    double shift = call->reals[0] - 3;
    if (call->gradient) call->gradient[0] = 2 * shift;
    if (call->hessian) call->hessian[0] = 2;
    return shift * shift + 1;
}

/* Says that it was called, and never returns: a step that the solver cannot interrupt. */
static double stuck(Call *call) {
    fputs("stuck\n", stderr);
    for (;;) sleep(1);
    return call->reals[0];
}

/* x^4, which takes Newton's method dozens of steps, and takes its time over each Hessian. */
static double slow(Call *call) {
    double x = call->reals[0];
    if (call->gradient) call->gradient[0] = 4 * x * x * x;
    if (call->hessian) call->hessian[0] = 12 * x * x, usleep(50000);
    return x * x * x * x;
}

/* Adds a word to the file `hooks`. */
static void note(void *word) {
    FILE *file = fopen("hooks", "a");
    if (file) fputs(word, file), fclose(file);
}

void funcadd_ASL(Host *host) {
    /* Only on request: Pyomo loads this library too, and offers no hooks. */
    if (access("hooks", F_OK) == 0) {
        host->at_reset(host, note, "reset ");
        host->at_exit(host, note, "exit ");
    }
    host->add("bowl", bowl, 0, 1, NULL, host);
    host->add("stuck", stuck, 0, 1, NULL, host);
    host->add("slow", slow, 0, 1, NULL, host);
}
