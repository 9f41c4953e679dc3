# N water towers follow their target levels through T steps with little pumping, and share a water budget per shift.
# Each tower is a block; the four budgets are the global constraints.
param N default 12;
param T default 96;
param shifts := 4;
param dt := 24/T;
param outlet{i in 1..N} := 0.5 + (i mod 5)/8;
param target{i in 1..N, t in 1..T} := round(2 + sin(6.2832*t/T + i), 1);

var level{1..N, 1..T} >= 0.1, <= 4, := 2;
var pump{1..N, 1..T} >= 0, <= 2, := 1;

minimize cost: sum{i in 1..N, t in 1..T} ((level[i,t] - target[i,t])^2 + pump[i,t]^2);

subject to balance{i in 1..N, t in 1..T}:
  level[i,t] = (if t = 1 then 2 else level[i,t-1]) + dt*(pump[i,t] - outlet[i]*sqrt(level[i,t]));
subject to budget{s in 1..shifts}:
  sum{i in 1..N, t in 1..T: ceil(t*shifts/T) = s} pump[i,t] <= 0.9*N*T/shifts;
