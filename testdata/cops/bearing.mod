# Journal bearing (COPS). The pressure in a film of lubricant between two nearly concentric cylinders minimises a
# convex energy and cannot be negative. Linear finite elements on a grid of N x N inner points.
param N integer > 0, default 50;
param pi := 4*atan(1);
param eccentricity := 0.1;
param half_length := 10;
param hx := 2*pi/(N+1);
param hy := 2*half_length/(N+1);
param stiffness{i in 0..N+1} := (1 + eccentricity*cos(i*hx))^3;

var p{i in 0..N+1, j in 0..N+1} >= 0, := max(sin(i*hx), 0);

# Each cell is cut into two triangles, with their right angles at its lower left and upper right corners. The
# weights of the second kind add up to 4, not 3: COPS has them so, and its published optima depend on it.
minimize energy: hx*hy/12 * (
    sum{i in 0..N, j in 0..N}
      (stiffness[i] + 2*stiffness[i+1]) * (((p[i+1,j] - p[i,j])/hx)^2 + ((p[i,j+1] - p[i,j])/hy)^2)
  + sum{i in 1..N+1, j in 1..N+1}
      (2*stiffness[i] + 2*stiffness[i-1]) * (((p[i-1,j] - p[i,j])/hx)^2 + ((p[i,j-1] - p[i,j])/hy)^2))
  - hx*hy * sum{i in 1..N, j in 1..N} eccentricity*sin(i*hx)*p[i,j];

fix {i in 0..N+1, j in 0..N+1: i in {0, N+1} or j in {0, N+1}} p[i,j] := 0;
