/* A problem with blocks, large enough for METIS. It exits with 0 if the answer is right, and the solve has left the
 * program's signal handlers and random numbers alone. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>

#include "IpStdCInterface.h"

/* Minimise the sum of (x - 1)^2 and the squared differences on a grid, with the sum of all x at 2 N. */
enum { SIDE = 150, N = SIDE * SIDE, EDGES = 2 * SIDE * (SIDE - 1) };
static int first[EDGES], second[EDGES], was_changed;

static void handler(int number) {}

static bool objective(ipindex n, ipnumber *x, bool new_x, ipnumber *f, UserDataPtr data) {
    *f = 0;
    for (int j = 0; j < N; j++) *f += pow(x[j] - 1, 2);
    for (int e = 0; e < EDGES; e++) *f += pow(x[first[e]] - x[second[e]], 2);
    return true;
}

static bool gradient(ipindex n, ipnumber *x, bool new_x, ipnumber *slope, UserDataPtr data) {
    for (int j = 0; j < N; j++) slope[j] = 2 * (x[j] - 1);
    for (int e = 0; e < EDGES; e++) {
        slope[first[e]] += 2 * (x[first[e]] - x[second[e]]);
        slope[second[e]] -= 2 * (x[first[e]] - x[second[e]]);
    }
    return true;
}

static bool total(ipindex n, ipnumber *x, bool new_x, ipindex m, ipnumber *g, UserDataPtr data) {
    *g = 0;
    for (int j = 0; j < N; j++) *g += x[j];
    return true;
}

static bool jacobian(ipindex n, ipnumber *x, bool new_x, ipindex m, ipindex count, ipindex *rows, ipindex *columns,
                     ipnumber *values, UserDataPtr data) {
    for (int j = 0; j < N; j++) {
        if (values) values[j] = 1;
        else rows[j] = 0, columns[j] = j;
    }
    return true;
}

/* Each edge has its own three entries, so that those on the diagonal repeat. */
static bool hessian(ipindex n, ipnumber *x, bool new_x, ipnumber weight, ipindex m, ipnumber *lambda, bool new_lambda,
                    ipindex count, ipindex *rows, ipindex *columns, ipnumber *values, UserDataPtr data) {
    for (int k = 0; k < count; k++) {
        int e = (k - N) / 3, part = (k - N) % 3;
        if (values) values[k] = k >= N && part == 1 ? -2 * weight : 2 * weight;
        else if (k < N) rows[k] = columns[k] = k;
        else rows[k] = part < 2 ? first[e] : second[e], columns[k] = part < 1 ? first[e] : second[e];
    }
    return true;
}

int main(void) {
    static ipnumber x[N], lower[N], upper[N];
    ipnumber sum = 2 * N, f;
    for (int j = 0, e = 0; j < N; j++) {
        x[j] = j % 7, lower[j] = -1e19, upper[j] = 1e19;
        if (j % SIDE) first[e] = j - 1, second[e++] = j;
        if (j >= SIDE) first[e] = j - SIDE, second[e++] = j;
    }
    struct sigaction own = {.sa_handler = handler, .sa_flags = SA_NOCLDWAIT}, found;
    int signals[] = {SIGINT, SIGTERM, SIGABRT, SIGSEGV, SIGPIPE};
    for (int k = 0; k < 5; k++) sigaction(signals[k], &own, NULL);
    srand(7);
    int expected = rand();
    srand(7);

    IpoptProblem problem =
        CreateIpoptProblem(N, lower, upper, 1, &sum, &sum, N, N + 3 * EDGES, 0, objective, total, gradient, jacobian, hessian);
    AddIpoptIntOption(problem, "blocks", 4);
    AddIpoptStrOption(problem, "partitioner", "metis");
    AddIpoptStrOption(problem, "method", "coupled");
    int status = IpoptSolve(problem, x, NULL, &f, NULL, NULL, NULL, NULL);
    FreeIpoptProblem(problem);

    for (int k = 0; k < 5; k++) {
        sigaction(signals[k], NULL, &found);
        was_changed |= found.sa_handler != handler || !(found.sa_flags & SA_NOCLDWAIT);
    }
    return status != Solve_Succeeded || fabs(f - N) > 1e-6 * N || was_changed || rand() != expected;
}
