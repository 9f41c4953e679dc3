# Hang glider (COPS). Steer the lift coefficient so as to fly furthest while sinking from 1000 m to 900 m, with a
# thermal 250 m ahead. Trapezoidal rule on N intervals of free length.
param N integer > 0, default 200;
param mass := 100;
param gravity := 9.81;
param wing_area := 14;
param air_density := 1.13;
param parasitic_drag := 0.034;
param induced_drag := 0.069662;
param thermal_speed := 2.5;
param thermal_radius := 100;
param cruise_x := 13.23;
param cruise_y := -1.288;
set T := 0..N;

# The start is a steady glide of 100 s.
var duration >= 0, := 100;
var x{i in T} >= 0, := cruise_x*100*i/N;
var y{i in T} := 1000 - 100*i/N;
var vx{T} >= 0, := cruise_x;
var vy{T} := cruise_y;
var lift{T} >= 0, <= 1.4, := 0.7;

var offset{i in T} = (x[i]/thermal_radius - 2.5)^2;
var climb{i in T} = vy[i] - thermal_speed*(1 - offset[i])*exp(-offset[i]);   # relative to the air
var drag{i in T} = parasitic_drag + induced_drag*lift[i]^2;
# Dynamic pressure times wing area, per unit of mass and of air speed.
var load{i in T} = air_density*wing_area/(2*mass)*sqrt(vx[i]^2 + climb[i]^2);
var ax{i in T} = -load[i]*(lift[i]*climb[i] + drag[i]*vx[i]);
var ay{i in T} = load[i]*(lift[i]*vx[i] - drag[i]*climb[i]) - gravity;

maximize range: x[N];

subject to x_motion{i in 1..N}: x[i] = x[i-1] + duration/(2*N)*(vx[i-1] + vx[i]);
subject to y_motion{i in 1..N}: y[i] = y[i-1] + duration/(2*N)*(vy[i-1] + vy[i]);
subject to x_force{i in 1..N}: vx[i] = vx[i-1] + duration/(2*N)*(ax[i-1] + ax[i]);
subject to y_force{i in 1..N}: vy[i] = vy[i-1] + duration/(2*N)*(ay[i-1] + ay[i]);

# Both ends keep their starting values, but for the distance flown.
fix x[0];
fix {i in {0, N}} y[i];
fix {i in {0, N}} vx[i];
fix {i in {0, N}} vy[i];
