# Electrons on a sphere (COPS; Thomson's problem). Place N equal charges so that their Coulomb energy is least.
# The number of local minima grows quickly with N.
param N integer >= 2, default 50;
param pi := 4*atan(1);
param longitude{1..N} := Uniform(0, 2*pi);
param colatitude{1..N} := Uniform(0, pi);

var x{i in 1..N} := cos(longitude[i])*sin(colatitude[i]);
var y{i in 1..N} := sin(longitude[i])*sin(colatitude[i]);
var z{i in 1..N} := cos(colatitude[i]);

minimize energy: sum{i in 1..N, j in i+1..N} 1/sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2 + (z[i] - z[j])^2);

subject to on_sphere{i in 1..N}: x[i]^2 + y[i]^2 + z[i]^2 = 1;
