// Half the section of a round bar with a notch, above its plane of symmetry. Millimetres.
// x is the radius. The cells at the notch have about the given size.
DefineConstant[ size = 0.15, radius = 5.4, root = 3, notch = 6, height = 30 ];
centre = root + notch;
band = root / 2;
rim = Sqrt(notch^2 - (centre - radius)^2);

Point(1) = {0, 0, 0}; Point(2) = {root, 0, 0}; Point(7) = {centre, 0, 0};
Point(3) = {centre - Sqrt(notch^2 - band^2), band, 0}; Point(4) = {0, band, 0};
Point(5) = {radius, rim, 0}; Point(6) = {0, 1.2 * rim, 0};
Point(8) = {radius, height, 0}; Point(9) = {0, height, 0};
Line(1) = {1, 2}; Circle(2) = {2, 7, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Circle(5) = {3, 7, 5}; Line(6) = {6, 5}; Line(7) = {4, 6};
Line(8) = {5, 8}; Line(9) = {9, 8}; Line(10) = {6, 9};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Curve Loop(2) = {3, 5, -6, -7}; Plane Surface(2) = {2};
Curve Loop(3) = {6, 8, -9, -10}; Plane Surface(3) = {3};
Transfinite Curve{1, 3, 6, 9} = Round(root / size) + 1;
Transfinite Curve{2, 4} = Round(band / size) + 1;
Transfinite Curve{5, 7} = 13 Using Progression 1.1;
Transfinite Curve{8, 10} = 9 Using Progression 1.4;
Transfinite Surface{1:3};
Recombine Surface{1:3};
