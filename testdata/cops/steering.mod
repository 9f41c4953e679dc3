# Particle steering (COPS). Aim a thrust of constant size so that a particle at rest reaches height 5, moving level
# at speed 45, in the least time. Trapezoidal rule on N intervals of free length.
param N integer > 0, default 200;
param pi := 4*atan(1);
param thrust := 100;
set T := 0..N;

var duration >= 0, := 1;
var angle{T} >= -pi/2, <= pi/2;
var x{T};
var y{i in T} := 5*i/N;
var vx{i in T} := 45*i/N;
var vy{T};

minimize total_time: duration;

subject to x_motion{i in 1..N}: x[i] = x[i-1] + duration/(2*N)*(vx[i-1] + vx[i]);
subject to y_motion{i in 1..N}: y[i] = y[i-1] + duration/(2*N)*(vy[i-1] + vy[i]);
subject to x_force{i in 1..N}: vx[i] = vx[i-1] + duration/(2*N)*thrust*(cos(angle[i-1]) + cos(angle[i]));
subject to y_force{i in 1..N}: vy[i] = vy[i-1] + duration/(2*N)*thrust*(sin(angle[i-1]) + sin(angle[i]));

# Both ends keep their starting values, but for the distance covered.
fix x[0];
fix {i in {0, N}} y[i];
fix {i in {0, N}} vx[i];
fix {i in {0, N}} vy[i];
