// A slope of 2:1 and 10 high, on a firm base, with a crest of 12 behind it.
DefineConstant[ layers = 12 ];

Point(1) = {0, 0, 0}; Point(2) = {32, 0, 0}; Point(3) = {12, 10, 0}; Point(4) = {0, 10, 0};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2*layers + 1;
Transfinite Curve{2, 4} = layers + 1;
Transfinite Surface{1};
Recombine Surface{1};
