# Marine population dynamics (COPS). Fit rates of growth and death to counts of one species at eight stages of life.
# Collocation at two Gauss points in each of N intervals. The measurements are those of the public COPS instances.
param N integer > 0, default 100;
set STAGES := 1..8;
set SAMPLES := 1..21;
param time{SAMPLES};
param measured{SAMPLES, STAGES};

set POINTS := 1..2;
param gauss{j in POINTS} := (1 + (2*j - 3)/sqrt(3))/2;
param factorial{k in 0..2} := if k = 0 then 1 else k*factorial[k-1];
param h := time[card(SAMPLES)]/N;
param slot{m in SAMPLES} := min(N, floor(time[m]/h) + 1);
param fraction{m in SAMPLES} := time[m]/h - (slot[m] - 1);
param next_sample{i in 1..N} := min{m in SAMPLES: slot[m] >= i} m;

var growth{1..7} >= 0;
var death{STAGES} >= 0;
# In interval i each amount is a polynomial: v is its value at the left end, and w[i,k,s]/h^(k-1) its derivative k.
var v{i in 1..N, s in STAGES} := measured[next_sample[i], s];
var w{1..N, POINTS, STAGES};

var y{i in 1..N, j in POINTS, s in STAGES} = v[i,s] + h*sum{k in POINTS} w[i,k,s]*gauss[j]^k/factorial[k];
var dy{i in 1..N, j in POINTS, s in STAGES} = sum{k in POINTS} w[i,k,s]*gauss[j]^(k-1)/factorial[k-1];

minimize misfit: sum{m in SAMPLES, s in STAGES}
  (v[slot[m],s] + h*sum{k in POINTS} w[slot[m],k,s]*fraction[m]^k/factorial[k] - measured[m,s])^2;

subject to continuous{i in 1..N-1, s in STAGES}: v[i+1,s] = v[i,s] + h*sum{k in POINTS} w[i,k,s]/factorial[k];
subject to population{i in 1..N, j in POINTS, s in STAGES}:
  dy[i,j,s] = (if s > 1 then growth[s-1]*y[i,j,s-1]) - (death[s] + if s < 8 then growth[s])*y[i,j,s];

data;
param time :=
  1 0   2 0.5   3 1   4 1.5   5 2   6 2.5   7 3   8 3.5
  9 4   10 4.5   11 5   12 5.5   13 6   14 6.5   15 7   16 7.5
  17 8   18 8.5   19 9   20 9.5   21 10;
param measured:
          1      2      3      4      5     6     7     8 :=
   1  20000  17000  10000  15000  12000  9000  7000  3000
   2  12445  15411  13040  13338  13484  8426  6615  4022
   3   7705  13074  14623  11976  12453  9272  6891  5020
   4   4664   8579  12434  12603  11738  9710  6821  5722
   5   2977   7053  11219  11340  13665  8534  6242  5695
   6   1769   5054  10065  11232  12112  9600  6647  7034
   7    943   3907   9473  10334  11115  8826  6842  7348
   8    581   2624   7421  10297  12427  8747  7199  7684
   9    355   1744   5369   7748  10057  8698  6542  7410
  10    223   1272   4713   6869   9564  8766  6810  6961
  11    137    821   3451   6050   8671  8291  6827  7525
  12     87    577   2649   5454   8430  7411  6423  8388
  13     49    337   2058   4115   7435  7627  6268  7189
  14     32    228   1440   3790   6474  6658  5859  7467
  15     17    168   1178   3087   6524  5880  5562  7144
  16     11     99    919   2596   5360  5762  4480  7256
  17      7     65    647   1873   4556  5058  4944  7538
  18      4     44    509   1571   4009  4527  4233  6649
  19      2     27    345   1227   3677  4229  3805  6378
  20      1     20    231    934   3197  3695  3159  6454
  21      1     12    198    707   2562  3163  3232  5566;
