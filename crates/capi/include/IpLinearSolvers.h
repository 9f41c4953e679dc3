/* cpre: Ipopt's names of linear solvers. cpre's own factorisation runs under each. */
#ifndef CPRE_IPLINEARSOLVERS_H
#define CPRE_IPLINEARSOLVERS_H

#include "IpoptConfig.h"

#define IPOPTLINEARSOLVER_MA27 0x001u
#define IPOPTLINEARSOLVER_MA57 0x002u
#define IPOPTLINEARSOLVER_MA77 0x004u
#define IPOPTLINEARSOLVER_MA86 0x008u
#define IPOPTLINEARSOLVER_MA97 0x010u
#define IPOPTLINEARSOLVER_MC19 0x020u
#define IPOPTLINEARSOLVER_PARDISO 0x040u
#define IPOPTLINEARSOLVER_PARDISOMKL 0x080u
#define IPOPTLINEARSOLVER_SPRAL 0x100u
#define IPOPTLINEARSOLVER_WSMP 0x200u
#define IPOPTLINEARSOLVER_MUMPS 0x400u
#define IPOPTLINEARSOLVER_ALLHSL 0x03fu

typedef unsigned int IpoptLinearSolver;

#ifdef __cplusplus
extern "C"
#endif
/* Always IPOPTLINEARSOLVER_MUMPS. */
IpoptLinearSolver IPOPT_CALLCONV IpoptGetAvailableLinearSolvers(int built_in_only);

#endif
