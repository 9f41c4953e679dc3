/* Problem 71 of Hock and Schittkowski, written for Ipopt. It exits with 0 if the answer is right.
 * It is also C++. With an argument it solves at that print_level, between two lines of its own. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "IpLinearSolvers.h"
#include "IpStdCInterface.h"

/* The product of the variables other than i and j. */
static double product(const ipnumber *x, int i, int j) {
    double result = 1;
    for (int k = 0; k < 4; k++) result *= k == i || k == j ? 1 : x[k];
    return result;
}

static bool objective(ipindex n, ipnumber *x, bool new_x, ipnumber *f, UserDataPtr data) {
    *f = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    return true;
}

static Bool gradient(Index n, Number *x, Bool new_x, Number *slope, UserDataPtr data) {
    slope[0] = x[3] * (2 * x[0] + x[1] + x[2]);
    slope[1] = x[0] * x[3];
    slope[2] = x[0] * x[3] + 1;
    slope[3] = x[0] * (x[0] + x[1] + x[2]);
    return TRUE;
}

static bool constraints(ipindex n, ipnumber *x, bool new_x, ipindex m, ipnumber *g, UserDataPtr data) {
    g[0] = product(x, -1, -1);
    g[1] = x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3];
    return true;
}

static bool jacobian(ipindex n, ipnumber *x, bool new_x, ipindex m, ipindex count, ipindex *rows, ipindex *columns,
                     ipnumber *values, UserDataPtr data) {
    for (int k = 0; k < count; k++) {
        if (values) values[k] = k < 4 ? product(x, k, k) : 2 * x[k - 4];
        else rows[k] = k / 4, columns[k] = k % 4;
    }
    return true;
}

static bool hessian(ipindex n, ipnumber *x, bool new_x, ipnumber weight, ipindex m, ipnumber *lambda, bool new_lambda,
                    ipindex count, ipindex *rows, ipindex *columns, ipnumber *values, UserDataPtr data) {
    for (int i = 0, k = 0; i < 4; i++) {
        for (int j = 0; j <= i; j++, k++) {
            if (!values) {
                rows[k] = i, columns[k] = j;
                continue;
            }
            double of_f[] = {2 * x[3], x[3], 0, x[3], 0, 0, 2 * x[0] + x[1] + x[2], x[0], x[0], 0};
            values[k] = weight * of_f[k] + (i == j ? 2 * lambda[1] : lambda[0] * product(x, i, j));
        }
    }
    return true;
}

int main(int count, char **words) {
    ipnumber x[] = {1, 5, 5, 1}, lower[] = {1, 1, 1, 1}, upper[] = {5, 5, 5, 5};
    ipnumber g_lower[] = {25, 40}, g_upper[] = {2e19, 40}, f, lambda[2];
    int major, minor, release;
    GetIpoptVersion(&major, &minor, &release);
    IpoptProblem problem =
        CreateIpoptProblem(4, lower, upper, 2, g_lower, g_upper, 8, 10, 0, objective, constraints, gradient, jacobian, hessian);
    if (count > 1) {
        AddIpoptIntOption(problem, (char *)"print_level", atoi(words[1]));
        AddIpoptNumOption(problem, (char *)"ma27_pivtol", 0.1);
        AddIpoptNumOption(problem, (char *)"no_such_option", 0.1);
    }
    printf("before\n");
    enum ApplicationReturnStatus status = IpoptSolve(problem, x, NULL, &f, lambda, NULL, NULL, NULL);
    printf("after\n");
    FreeIpoptProblem(problem);
    return status != Solve_Succeeded || fabs(f - 17.0140173) > 1e-6 || fabs(lambda[0] + 0.5522937) > 1e-6 ||
           major != IPOPT_VERSION_MAJOR || minor != IPOPT_VERSION_MINOR || release != IPOPT_VERSION_RELEASE ||
           !(IpoptGetAvailableLinearSolvers(0) & IPOPTLINEARSOLVER_MUMPS);
}
