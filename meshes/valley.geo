// One half of a V-shaped valley, in quadrangles: a channel along x = 0 that drains to y = 0, and
// the plane beside it. Lengths in metres; change one with: gmsh -2 -setnumber size 40 valley.geo
DefineConstant[
  length = 1000, plane = 800,
  channel = 10,  // half the channel's width
  bank = 0,      // the height of the channel's bank
  size = 100,    // of the cells
  grading = 1,   // each cell is this much wider than its neighbour on the side of the bank
  stretch = 1,   // and this much longer than its neighbour downstream
  down = 0.02, across = 0.05
];

// A node has one elevation, so a bank is a steep strip, taken from the plane.
strip = bank > 0 ? 0.1 : 0;
xs[] = {0, channel, channel + plane};
zs[] = {0, 0, bank + across * plane};
counts[] = {Ceil(channel / size), Ceil(plane / size)};
ratios[] = {1 / grading, grading};
If (bank > 0)
  xs[] = {0, channel, channel + strip, xs[2]};
  zs[] = {0, 0, bank + across * strip, zs[2]};
  counts[] = {counts[0], 1, counts[1]};
  ratios[] = {ratios[0], 1, ratios[1]};
EndIf

For i In {0 : #counts[]}
  Point(10 + i) = {xs[i], 0, zs[i]};
  Point(20 + i) = {xs[i], length, zs[i] + down * length};
  Line(30 + i) = {10 + i, 20 + i};
  Transfinite Curve{30 + i} = Ceil(length / size) + 1 Using Progression stretch;
EndFor
For i In {1 : #counts[]}
  Line(10 + i) = {9 + i, 10 + i};
  Line(20 + i) = {19 + i, 20 + i};
  Transfinite Curve{10 + i, 20 + i} = counts[i - 1] + 1 Using Progression ratios[i - 1];
  Curve Loop(i) = {10 + i, 30 + i, -(20 + i), -(29 + i)};
  Plane Surface(i) = {i};
  Transfinite Surface{i};
  Recombine Surface{i};
EndFor

Physical Surface("channel") = {1 : #counts[] - 1};
Physical Surface("plane") = {#counts[]};
Physical Curve("outlet") = {11};
