// The bar of meshes/tensile_bar.geo, with square cells of the given size at its neck.
DefineConstant[ size = 0.15 ];
Point(1) = {0, 0, 0}; Point(2) = {6.297566, 0, 0}; Point(3) = {6.30622, 2, 0}; Point(4) = {0, 2, 0};
Point(5) = {6.413, 26.667, 0}; Point(6) = {0, 26.667, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Line(5) = {3, 5}; Line(6) = {6, 5}; Line(7) = {4, 6};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Curve Loop(2) = {3, 5, -6, -7}; Plane Surface(2) = {2};
Transfinite Curve{1, 3, 6} = Round(6.3 / size) + 1;
Transfinite Curve{2, 4} = Round(2 / size) + 1;
Transfinite Curve{5, 7} = 21 Using Progression 1.13;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};
