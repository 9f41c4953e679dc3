/* cpre: the C functions of Ipopt 3.14.
 *
 *     minimise f(x)   subject to   g_lower <= g(x) <= g_upper,   x_lower <= x <= x_upper
 *
 * x has n entries and g has m. At a solution, grad f + J' lambda - z_lower + z_upper = 0.
 * One thread may use a problem at a time; different problems may be solved at once.
 */
#ifndef CPRE_IPSTDCINTERFACE_H
#define CPRE_IPSTDCINTERFACE_H

#include <stdbool.h>

#include "IpoptConfig.h"
#include "IpReturnCodes.h"
#include "IpTypes.h"

#ifndef TRUE
#define TRUE (1)
#endif
#ifndef FALSE
#define FALSE (0)
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Older names of the types. */
typedef ipnumber Number;
typedef ipindex Index;
typedef int Int;
typedef bool Bool;

struct IpoptProblemInfo;
typedef struct IpoptProblemInfo *IpoptProblem;
typedef void *UserDataPtr;

/* Callbacks run on the thread that called IpoptSolve, and must not throw. new_x is false only if the previous call, to any
 * of them, had the same x. False from f or g shortens the step; false from a derivative at an iterate ends the solve. */
typedef bool (*Eval_F_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber *f, UserDataPtr user_data);
typedef bool (*Eval_Grad_F_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber *gradient, UserDataPtr user_data);
typedef bool (*Eval_G_CB)(ipindex n, ipnumber *x, bool new_x, ipindex m, ipnumber *g, UserDataPtr user_data);

/* With values null, write rows and columns; x is then null too. Otherwise those two are null. Repeated entries add up. */
typedef bool (*Eval_Jac_G_CB)(ipindex n, ipnumber *x, bool new_x, ipindex m, ipindex entries, ipindex *rows,
                              ipindex *columns, ipnumber *values, UserDataPtr user_data);

/* The same for the Hessian of weight * f + lambda' g. Give each pair off the diagonal once, in either triangle. */
typedef bool (*Eval_H_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber weight, ipindex m, ipnumber *lambda,
                          bool new_lambda, ipindex entries, ipindex *rows, ipindex *columns, ipnumber *values,
                          UserDataPtr user_data);

/* Called once for each iteration from 0. mode is an AlgorithmMode. False ends the solve at this iterate. */
typedef bool (*Intermediate_CB)(ipindex mode, ipindex iteration, ipnumber f, ipnumber primal_error, ipnumber dual_error,
                                ipnumber mu, ipnumber step, ipnumber regularisation, ipnumber dual_length,
                                ipnumber primal_length, ipindex trials, UserDataPtr user_data);

/* Copies the bounds, of which those from 1e19 outwards are absent. Indices count from index_base, 0 or 1.
 * Returns null if a size is out of range, or an array or a first-order callback is missing. */
IpoptProblem IPOPT_CALLCONV CreateIpoptProblem(ipindex n, ipnumber *x_lower, ipnumber *x_upper, ipindex m,
                                               ipnumber *g_lower, ipnumber *g_upper, ipindex jacobian_entries,
                                               ipindex hessian_entries, ipindex index_base, Eval_F_CB eval_f,
                                               Eval_G_CB eval_g, Eval_Grad_F_CB eval_grad_f, Eval_Jac_G_CB eval_jac_g,
                                               Eval_H_CB eval_h);

void IPOPT_CALLCONV FreeIpoptProblem(IpoptProblem problem);

/* Each returns false for an unknown name, another type, or a value out of range. The file ipopt.opt wins over them. */
bool IPOPT_CALLCONV AddIpoptStrOption(IpoptProblem problem, char *name, char *value);
bool IPOPT_CALLCONV AddIpoptNumOption(IpoptProblem problem, char *name, ipnumber value);
bool IPOPT_CALLCONV AddIpoptIntOption(IpoptProblem problem, char *name, ipindex value);

/* Also writes the log of each solve to this file. Returns false if it cannot be created. */
bool IPOPT_CALLCONV OpenIpoptOutputFile(IpoptProblem problem, char *path, int print_level);

/* Copies the factors for nlp_scaling_method=user-scaling. Null stands for ones, and a negative of_f maximises. */
bool IPOPT_CALLCONV SetIpoptProblemScaling(IpoptProblem problem, ipnumber of_f, ipnumber *of_x, ipnumber *of_g);

/* Null removes the callback. */
bool IPOPT_CALLCONV SetIntermediateCallback(IpoptProblem problem, Intermediate_CB callback);

/* x is the start and the answer. The other outputs may be null, except that warm_start_init_point=yes reads all
 * multipliers. A solve that does not begin leaves them alone. */
enum ApplicationReturnStatus IPOPT_CALLCONV IpoptSolve(IpoptProblem problem, ipnumber *x, ipnumber *g, ipnumber *f,
                                                       ipnumber *lambda, ipnumber *z_lower, ipnumber *z_upper,
                                                       UserDataPtr user_data);

/* These two return false outside the intermediate callback. Null skips an array, and scaled asks for the solver's units. */
bool IPOPT_CALLCONV GetIpoptCurrentIterate(IpoptProblem problem, bool scaled, ipindex n, ipnumber *x, ipnumber *z_lower,
                                           ipnumber *z_upper, ipindex m, ipnumber *g, ipnumber *lambda);

/* The distances outside the bounds, each slack times its multiplier, and the residual of the equation above. */
bool IPOPT_CALLCONV GetIpoptCurrentViolations(IpoptProblem problem, bool scaled, ipindex n, ipnumber *below,
                                              ipnumber *above, ipnumber *lower_slackness, ipnumber *upper_slackness,
                                              ipnumber *residual, ipindex m, ipnumber *g_violation,
                                              ipnumber *g_slackness);

/* The numbers of IpoptConfig.h. */
void IPOPT_CALLCONV GetIpoptVersion(int *major, int *minor, int *release);

#ifdef __cplusplus
}
#endif

#endif
