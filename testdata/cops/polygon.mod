# Largest small polygon (COPS). Among polygons with N vertices and diameter at most 1, find the one of greatest area.
# Vertices are in polar coordinates about the last one. There are many local maxima.
param N integer >= 3, default 25;
param pi := 4*atan(1);

var r{i in 1..N} >= 0, <= 1, := 4*i*(N+1-i)/(N+1)^2;
var angle{i in 1..N} >= 0, <= pi, := pi*i/N;

maximize area: sum{i in 1..N-1} r[i]*r[i+1]*sin(angle[i+1] - angle[i])/2;

subject to in_order{i in 1..N-1}: angle[i] <= angle[i+1];
subject to diameter{i in 1..N-1, j in i+1..N-1}: r[i]^2 + r[j]^2 - 2*r[i]*r[j]*cos(angle[j] - angle[i]) <= 1;

fix r[N] := 0;
fix angle[N] := pi;
