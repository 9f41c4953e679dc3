# Minimal surface with an obstacle (COPS). Span the unit square between two parabolic arches with the least area,
# passing above a block of height 1 in the middle. Linear finite elements on a grid of N x N inner points.
param N integer > 0, default 50;
param h := 1/(N+1);
set MIDDLE := floor(0.25/h)..ceil(0.75/h);

var v{i in 0..N+1, j in 0..N+1} >= (if i in MIDDLE and j in MIDDLE then 1 else 0), := 1 - (2*i*h - 1)^2;

# Each cell is cut into two triangles, with their right angles at its lower left and upper right corners.
minimize area: h^2/2 * (
    sum{i in 0..N, j in 0..N} sqrt(1 + ((v[i+1,j] - v[i,j])/h)^2 + ((v[i,j+1] - v[i,j])/h)^2)
  + sum{i in 1..N+1, j in 1..N+1} sqrt(1 + ((v[i-1,j] - v[i,j])/h)^2 + ((v[i,j-1] - v[i,j])/h)^2));

# The boundary keeps its starting values.
fix {i in 0..N+1, j in 0..N+1: i in {0, N+1} or j in {0, N+1}} v[i,j];
