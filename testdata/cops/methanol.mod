# Methanol to hydrocarbons (COPS). Fit five constants to measured amounts of oxygenates (A), olefins (B), and
# aromatics and paraffins (C).
# Collocation at three Gauss points in each of N intervals. The measurements are those of the public COPS instances.
param N integer > 0, default 100;
set SPECIES := {'A', 'B', 'C'};
set SAMPLES := 1..17;
param time{SAMPLES};
param measured{SAMPLES, SPECIES};

set POINTS := 1..3;
param gauss{j in POINTS} := (1 + (j - 2)*sqrt(3/5))/2;
param factorial{k in 0..3} := if k = 0 then 1 else k*factorial[k-1];
param h := time[card(SAMPLES)]/N;
param slot{m in SAMPLES} := min(N, floor(time[m]/h) + 1);
param fraction{m in SAMPLES} := time[m]/h - (slot[m] - 1);
param next_sample{i in 1..N} := min{m in SAMPLES: slot[m] >= i} m;

var rate{1..5} >= 0, := 1;
# In interval i each amount is a polynomial: v is its value at the left end, and w[i,k,s]/h^(k-1) its derivative k.
var v{i in 1..N, s in SPECIES} := measured[next_sample[i], s];
var w{1..N, POINTS, SPECIES};

var y{i in 1..N, j in POINTS, s in SPECIES} = v[i,s] + h*sum{k in POINTS} w[i,k,s]*gauss[j]^k/factorial[k];
var dy{i in 1..N, j in POINTS, s in SPECIES} = sum{k in POINTS} w[i,k,s]*gauss[j]^(k-1)/factorial[k-1];

minimize misfit: sum{m in SAMPLES, s in SPECIES}
  (v[slot[m],s] + h*sum{k in POINTS} w[slot[m],k,s]*fraction[m]^k/factorial[k] - measured[m,s])^2;

subject to continuous{i in 1..N-1, s in SPECIES}: v[i+1,s] = v[i,s] + h*sum{k in POINTS} w[i,k,s]/factorial[k];

var share{i in 1..N, j in POINTS} = rate[1]/((rate[2] + rate[5])*y[i,j,'A'] + y[i,j,'B']);
subject to oxygenates{i in 1..N, j in POINTS}:
  dy[i,j,'A'] = -(2*rate[2] - share[i,j]*y[i,j,'B'] + rate[3] + rate[4])*y[i,j,'A'];
subject to olefins{i in 1..N, j in POINTS}:
  dy[i,j,'B'] = (share[i,j]*(rate[2]*y[i,j,'A'] - y[i,j,'B']) + rate[3])*y[i,j,'A'];
subject to aromatics{i in 1..N, j in POINTS}:
  dy[i,j,'C'] = (share[i,j]*(rate[5]*y[i,j,'A'] + y[i,j,'B']) + rate[4])*y[i,j,'A'];

data;
param time :=
  1 0   2 0.05   3 0.065   4 0.08   5 0.123   6 0.233   7 0.273   8 0.354
  9 0.397   10 0.418   11 0.502   12 0.553   13 0.681   14 0.75   15 0.916   16 0.937
  17 1.122;
param measured:
           A       B       C :=
   1       1       0       0
   2  0.7085  0.1621  0.0811
   3  0.5971  0.1855  0.0965
   4  0.5537  0.1989  0.1198
   5  0.3684  0.2845  0.1535
   6  0.1712  0.3491  0.2097
   7  0.1198  0.3098  0.2628
   8  0.0747  0.3576  0.2467
   9  0.0529  0.3347  0.2884
  10  0.0415  0.3388  0.2757
  11  0.0261  0.3557  0.3167
  12  0.0208  0.3483  0.2954
  13  0.0085  0.3836   0.295
  14  0.0053  0.3611  0.2937
  15  0.0019  0.3609  0.2831
  16  0.0018  0.3485  0.2846
  17  0.0006  0.3698  0.2899;

fix {s in SPECIES} v[1,s] := if s = 'A' then 1 else 0;
