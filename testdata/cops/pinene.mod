# Isomerisation of alpha-pinene (COPS). Fit five rate constants to measured amounts of alpha-pinene (A), dipentene
# (B), allo-ocimene (C), pyronene (D) and a dimer (E).
# Collocation at three Gauss points in each of N intervals. The measurements are those of the public COPS instances.
param N integer > 0, default 100;
set SPECIES := {'A', 'B', 'C', 'D', 'E'};
set SAMPLES := 1..8;
param time{SAMPLES};
param measured{SAMPLES, SPECIES};

set POINTS := 1..3;
param gauss{j in POINTS} := (1 + (j - 2)*sqrt(3/5))/2;
param factorial{k in 0..3} := if k = 0 then 1 else k*factorial[k-1];
param h := time[card(SAMPLES)]/N;
param slot{m in SAMPLES} := min(N, floor(time[m]/h) + 1);
param fraction{m in SAMPLES} := time[m]/h - (slot[m] - 1);
param next_sample{i in 1..N} := min{m in SAMPLES: slot[m] >= i} m;

var rate{1..5} >= 0;
# In interval i each amount is a polynomial: v is its value at the left end, and w[i,k,s]/h^(k-1) its derivative k.
var v{i in 1..N, s in SPECIES} := measured[next_sample[i], s];
var w{1..N, POINTS, SPECIES};

var y{i in 1..N, j in POINTS, s in SPECIES} = v[i,s] + h*sum{k in POINTS} w[i,k,s]*gauss[j]^k/factorial[k];
var dy{i in 1..N, j in POINTS, s in SPECIES} = sum{k in POINTS} w[i,k,s]*gauss[j]^(k-1)/factorial[k-1];

minimize misfit: sum{m in SAMPLES, s in SPECIES}
  (v[slot[m],s] + h*sum{k in POINTS} w[slot[m],k,s]*fraction[m]^k/factorial[k] - measured[m,s])^2;

subject to continuous{i in 1..N-1, s in SPECIES}: v[i+1,s] = v[i,s] + h*sum{k in POINTS} w[i,k,s]/factorial[k];
subject to pinene{i in 1..N, j in POINTS}: dy[i,j,'A'] = -(rate[1] + rate[2])*y[i,j,'A'];
subject to dipentene{i in 1..N, j in POINTS}: dy[i,j,'B'] = rate[1]*y[i,j,'A'];
subject to ocimene{i in 1..N, j in POINTS}:
  dy[i,j,'C'] = rate[2]*y[i,j,'A'] - (rate[3] + rate[4])*y[i,j,'C'] + rate[5]*y[i,j,'E'];
subject to pyronene{i in 1..N, j in POINTS}: dy[i,j,'D'] = rate[3]*y[i,j,'C'];
subject to dimer{i in 1..N, j in POINTS}: dy[i,j,'E'] = rate[4]*y[i,j,'C'] - rate[5]*y[i,j,'E'];

data;
param time :=
  1 1230   2 3060   3 4920   4 7800   5 10680   6 15030   7 22620   8 36420;
param measured:
         A     B    C    D     E :=
  1  88.35   7.3  2.3  0.4  1.75
  2   76.4  15.6  4.5  0.7   2.8
  3   65.1  23.1  5.3  1.1   5.8
  4   50.4  32.9    6  1.5   9.3
  5   37.5  42.7    6  1.9    12
  6   25.9  49.1  5.9  2.2    17
  7     14  57.4  5.1  2.6    21
  8    4.5  63.1  3.8  2.9  25.7;

fix {s in SPECIES} v[1,s] := if s = 'A' then 100 else 0;
