# Goddard rocket (COPS). Choose the thrust that lifts a rocket highest against drag and gravity; it has a singular
# arc. Height, mass and gravity are 1 at launch. Trapezoidal rule on N intervals of free length.
param N integer > 0, default 200;
param empty_mass := 0.6;
param full_thrust := 3.5;
param exhaust_speed := 0.5;
param drag_factor := 310;
param thinning := 500;
set T := 0..N;

var duration >= 0, := 1;
var height{T} >= 1, := 1;
var speed{i in T} >= 0, := i/N*(1 - i/N);
var mass{i in T} >= empty_mass, <= 1, := 1 - (1 - empty_mass)*i/N;
var thrust{T} >= 0, <= full_thrust, := full_thrust/2;

var drag{i in T} = drag_factor*speed[i]^2*exp(-thinning*(height[i] - 1));
var acceleration{i in T} = (thrust[i] - drag[i])/mass[i] - 1/height[i]^2;

maximize final_height: height[N];

subject to ascent{i in 1..N}: height[i] = height[i-1] + duration/(2*N)*(speed[i-1] + speed[i]);
subject to momentum{i in 1..N}: speed[i] = speed[i-1] + duration/(2*N)*(acceleration[i-1] + acceleration[i]);
subject to burn{i in 1..N}: mass[i] = mass[i-1] - duration/(2*N)*(thrust[i-1] + thrust[i])/exhaust_speed;

fix height[0] := 1;
fix speed[0] := 0;
fix mass[0] := 1;
fix mass[N] := empty_mass;
