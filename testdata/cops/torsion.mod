# Elastic-plastic torsion (COPS). The stress potential of a twisted square bar minimises a convex energy, and is at
# most the distance to the boundary. Linear finite elements on a grid of N x N inner points.
param N integer > 0, default 50;
param twist := 5;
param h := 1/(N+1);
param distance{i in 0..N+1, j in 0..N+1} := h*min(i, N+1-i, j, N+1-j);

var v{i in 0..N+1, j in 0..N+1} >= -distance[i,j], <= distance[i,j], := distance[i,j];

# Every edge of the grid with an inner end belongs to two triangles, each of area h^2/2.
minimize energy:
    sum{i in 0..N, j in 1..N} ((v[i+1,j] - v[i,j])^2 + (v[j,i+1] - v[j,i])^2)/2
  - twist*h^2 * sum{i in 1..N, j in 1..N} v[i,j];

fix {i in 0..N+1, j in 0..N+1: distance[i,j] = 0} v[i,j];
