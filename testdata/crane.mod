# A gantry crane brings a swinging load to rest at the origin, with limits on its motor and on the trolley's speed.
param N default 200;
param step := 8 / N;
param rope default 2;
param position default -3;
param swing default 0.3;

var x{0..N};
var v{0..N} >= -1, <= 1;
var angle{0..N};
var rate{0..N};
var push{0..N-1} >= -0.8, <= 0.8;

minimize cost: step * sum{k in 0..N-1} (x[k+1]^2 + 0.1*v[k+1]^2 + 10*angle[k+1]^2 + rate[k+1]^2 + 0.1*push[k]^2);

s.t. first_x: x[0] = position;
s.t. first_v: v[0] = 0.2;
s.t. first_angle: angle[0] = swing;
s.t. first_rate: rate[0] = -0.1;
s.t. moves{k in 0..N-1}: x[k+1] = x[k] + step*v[k+1];
s.t. speeds_up{k in 0..N-1}: v[k+1] = v[k] + step*push[k];
s.t. turns{k in 0..N-1}: angle[k+1] = angle[k] + step*rate[k+1];
s.t. swings{k in 0..N-1}: rate[k+1] = rate[k] - step*(9.81*sin(angle[k]) + push[k]*cos(angle[k]))/rope;
