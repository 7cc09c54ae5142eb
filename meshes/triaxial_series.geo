// Four cores of 50 x 100 mm, one above the other, as sections about their axis. Each is one cell.
For i In {0:3}
  y = 120*i; n = 4*i;
  Point(n + 1) = {0, y, 0}; Point(n + 2) = {25, y, 0};
  Point(n + 3) = {25, y + 100, 0}; Point(n + 4) = {0, y + 100, 0};
  For j In {1:4}
    Line(n + j) = {n + j, n + j % 4 + 1};
  EndFor
  Curve Loop(i + 1) = {n + 1:n + 4};
  Plane Surface(i + 1) = {i + 1};
EndFor
Transfinite Curve{1:16} = 2;
Transfinite Surface{1:4};
Recombine Surface{1:4};
Physical Surface("cores") = {1:4};
Physical Curve("bases") = {1, 5, 9, 13};
Physical Curve("jackets") = {2, 6, 10, 14};
