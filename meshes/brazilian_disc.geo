// A disc of 50 mm, with two flats of 4 mm for the load, and a strip of squares between them.
DefineConstant[ fine = 0.4, coarse = 3 ];
radius = 25; half = 2; top = Sqrt(radius^2 - half^2);

Point(1) = {-half, -top, 0}; Point(2) = {half, -top, 0};
Point(3) = {half, top, 0}; Point(4) = {-half, top, 0}; Point(5) = {0, 0, 0};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Circle(5) = {2, 5, 3}; Circle(6) = {4, 5, 1};
Curve Loop(1) = {1:4}; Curve Loop(2) = {5, -2}; Curve Loop(3) = {6, -4};
For i In {1:3}
  Plane Surface(i) = {i};
EndFor
Transfinite Curve{1, 3} = 2*Round(half/fine) + 1;
Transfinite Curve{2, 4} = 2*Round(top/fine/2) + 1;
Transfinite Surface{1};
Recombine Surface{1:3};
Mesh.RecombinationAlgorithm = 3;

Field[1] = MathEval;
Field[1].F = Sprintf("Min(%g, %g + 0.3*Max(0, Abs(x) - %g))", coarse, 1.5*fine, half);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
