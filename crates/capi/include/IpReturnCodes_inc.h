/* cpre: how a solve ends, and the phase of an iteration. */
#ifndef CPRE_IPRETURNCODES_INC_H
#define CPRE_IPRETURNCODES_INC_H

enum ApplicationReturnStatus {
    Solve_Succeeded = 0,                     /* an optimum that has passed the final check */
    Solved_To_Acceptable_Level = 1,          /* the same, but only to the acceptable_* tolerances */
    Infeasible_Problem_Detected = 2,         /* the violation is at a local minimum */
    Search_Direction_Becomes_Too_Small = 3,  /* a feasible point that is not verified as an optimum */
    Diverging_Iterates = 4,                  /* unbounded, or past diverging_iterates_tol */
    User_Requested_Stop = 5,                 /* the intermediate callback returned false */
    Feasible_Point_Found = 6,                /* not used */
    Maximum_Iterations_Exceeded = -1,        /* max_iter */
    Restoration_Failed = -2,                 /* no solution, and no feasible point */
    Error_In_Step_Computation = -3,          /* no solution, but a feasible point */
    Maximum_CpuTime_Exceeded = -4,           /* max_cpu_time */
    Maximum_WallTime_Exceeded = -5,          /* max_wall_time */
    Not_Enough_Degrees_Of_Freedom = -10,     /* not used */
    Invalid_Problem_Definition = -11,        /* crossed bounds, an index out of range, or a null argument */
    Invalid_Option = -12,                    /* a bad option, or no structure of the Hessian */
    Invalid_Number_Detected = -13,           /* a function or a derivative is undefined */
    Unrecoverable_Exception = -100,          /* no structure of the Jacobian, or a warm start without multipliers */
    NonIpopt_Exception_Thrown = -101,        /* not used */
    Insufficient_Memory = -102,              /* not used */
    Internal_Error = -199                    /* a fault in cpre */
};

enum AlgorithmMode { RegularMode = 0, RestorationPhaseMode = 1 };

#endif
