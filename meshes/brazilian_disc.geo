// A disc of 50 mm, with two flats of 6 mm for the load, and fine cells between them.
DefineConstant[ fine = 0.6, coarse = 4 ];
radius = 25; half = 3; top = Sqrt(radius^2 - half^2);

Point(1) = {-half, -top, 0}; Point(2) = {half, -top, 0};
Point(3) = {half, top, 0}; Point(4) = {-half, top, 0}; Point(5) = {0, 0, 0};
Line(1) = {1, 2}; Circle(2) = {2, 5, 3}; Line(3) = {3, 4}; Circle(4) = {4, 5, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Surface("disc") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("Min(%g, %g + 0.4*Max(0, Abs(x) - %g))", coarse, fine, half);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
