% A cheap generator feeds a load of 100 MW over two lossless lines, each of which carries 25 MW at its angle limit.
% A dear generator supplies the rest, so the least cost is 50 * 10 + 50 * 30 = 2000.
function mpc = two_buses
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3   0 0 0 0 1 1 0 230 1 1 1;
  2 2 100 0 0 0 1 1 0 230 1 1 1;
];
mpc.gen = [
  1 0 0 100 -100 1 100 1 400 0;
  2 0 0 100 -100 1 100 1 400 0;
];
mpc.gencost = [
  2 0 0 2 10 0;
  2 0 0 2 30 0;
];
mpc.branch = [
  1 2 0 2 0 90 90 90 0 0 1 -30 30;
  1 2 0 2 0 90 90 90 0 0 1 -30 30;
];
