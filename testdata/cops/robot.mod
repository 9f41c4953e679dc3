# Robot arm (COPS). A bar slides through a pivot that can turn and tilt. Swing it by 120 degrees, from rest to rest,
# in the least time with bounded forces. Trapezoidal rule on N intervals of free length.
param N integer > 0, default 200;
param pi := 4*atan(1);
param bar := 5;
set T := 0..N;
set JOINTS := {'reach', 'turn', 'tilt'};
param lowest{j in JOINTS} := if j = 'turn' then -pi else 0;
param highest{j in JOINTS} := if j = 'reach' then bar else pi;
param initial{j in JOINTS} := if j = 'reach' then 4.5 else if j = 'turn' then 0 else pi/4;
param final{j in JOINTS} := if j = 'turn' then 2*pi/3 else initial[j];

var duration >= 0, := 10;
var position{j in JOINTS, i in T} >= lowest[j], <= highest[j], := initial[j] + (final[j] - initial[j])*i/N;
var speed{JOINTS, T};
var force{JOINTS, T} >= -1, <= 1;

var moment{i in T} = ((bar - position['reach',i])^3 + position['reach',i]^3)/3;
var acceleration{j in JOINTS, i in T} =
  force[j,i] / (if j = 'reach' then bar else if j = 'turn' then moment[i]*sin(position['tilt',i])^2 else moment[i]);

minimize total_time: duration;

subject to motion{j in JOINTS, i in 1..N}:
  position[j,i] = position[j,i-1] + duration/(2*N)*(speed[j,i-1] + speed[j,i]);
subject to dynamics{j in JOINTS, i in 1..N}:
  speed[j,i] = speed[j,i-1] + duration/(2*N)*(acceleration[j,i-1] + acceleration[j,i]);

fix {j in JOINTS} position[j,0] := initial[j];
fix {j in JOINTS} position[j,N] := final[j];
fix {j in JOINTS, i in {0, N}} speed[j,i] := 0;
