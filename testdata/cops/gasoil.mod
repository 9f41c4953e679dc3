# Catalytic cracking of gas oil (COPS). Fit three rate constants to measured amounts of oil and gasoline.
# Collocation at four Gauss points in each of N intervals. The measurements are those of the public COPS instances.
param N integer > 0, default 100;
set SPECIES := {'oil', 'gas'};
set SAMPLES := 1..21;
param time{SAMPLES};
param measured{SAMPLES, SPECIES};

set POINTS := 1..4;
param gauss{j in POINTS} := (1 + (if j <= 2 then -1 else 1)*sqrt(3/7 + (if j in {1, 4} then 2 else -2)/7*sqrt(6/5)))/2;
param factorial{k in 0..4} := if k = 0 then 1 else k*factorial[k-1];
param h := time[card(SAMPLES)]/N;
param slot{m in SAMPLES} := min(N, floor(time[m]/h) + 1);
param fraction{m in SAMPLES} := time[m]/h - (slot[m] - 1);
param next_sample{i in 1..N} := min{m in SAMPLES: slot[m] >= i} m;

var rate{1..3} >= 0;
# In interval i each amount is a polynomial: v is its value at the left end, and w[i,k,s]/h^(k-1) its derivative k.
var v{i in 1..N, s in SPECIES} := measured[next_sample[i], s];
var w{1..N, POINTS, SPECIES};

var y{i in 1..N, j in POINTS, s in SPECIES} = v[i,s] + h*sum{k in POINTS} w[i,k,s]*gauss[j]^k/factorial[k];
var dy{i in 1..N, j in POINTS, s in SPECIES} = sum{k in POINTS} w[i,k,s]*gauss[j]^(k-1)/factorial[k-1];

minimize misfit: sum{m in SAMPLES, s in SPECIES}
  (v[slot[m],s] + h*sum{k in POINTS} w[slot[m],k,s]*fraction[m]^k/factorial[k] - measured[m,s])^2;

subject to continuous{i in 1..N-1, s in SPECIES}: v[i+1,s] = v[i,s] + h*sum{k in POINTS} w[i,k,s]/factorial[k];
subject to cracking{i in 1..N, j in POINTS}: dy[i,j,'oil'] = -(rate[1] + rate[3])*y[i,j,'oil']^2;
subject to gasoline{i in 1..N, j in POINTS}: dy[i,j,'gas'] = rate[1]*y[i,j,'oil']^2 - rate[2]*y[i,j,'gas'];

data;
param time :=
  1 0   2 0.025   3 0.05   4 0.075   5 0.1   6 0.125   7 0.15   8 0.175
  9 0.2   10 0.225   11 0.25   12 0.3   13 0.35   14 0.4   15 0.45   16 0.5
  17 0.55   18 0.65   19 0.75   20 0.85   21 0.95;
param measured:
         oil     gas :=
   1       1       0
   2  0.8105     0.2
   3  0.6208  0.2886
   4  0.5258   0.301
   5  0.4345  0.3215
   6  0.3903  0.3123
   7  0.3342  0.2716
   8  0.3034  0.2551
   9  0.2735  0.2258
  10  0.2405  0.1959
  11  0.2283  0.1789
  12  0.2071  0.1457
  13  0.1669  0.1198
  14   0.153  0.0909
  15  0.1339  0.0719
  16  0.1265  0.0561
  17    0.12   0.046
  18   0.099   0.028
  19   0.087   0.019
  20   0.077   0.014
  21   0.069    0.01;

fix {s in SPECIES} v[1,s] := if s = 'oil' then 1 else 0;
