# Hanging chain (COPS). A chain of given length between two supports takes the shape of least potential energy.
# Trapezoidal rule on N intervals.
param N integer > 0, default 100;
param h := 1/N;
param left := 1;
param right := 3;
param chain_length := 4;

# The start is the parabola through both supports that is lowest a quarter of the way along.
var height{i in 0..N} := left + (right - left)*i*h*(2*i*h - 1);
var slope{i in 0..N} := (right - left)*(4*i*h - 1);

var stretch{i in 0..N} = sqrt(1 + slope[i]^2);

minimize energy: h/2 * sum{i in 1..N} (height[i-1]*stretch[i-1] + height[i]*stretch[i]);

subject to shape{i in 1..N}: height[i] = height[i-1] + h/2*(slope[i-1] + slope[i]);
subject to total_length: h/2 * sum{i in 1..N} (stretch[i-1] + stretch[i]) = chain_length;

fix height[0] := left;
fix height[N] := right;
