// A quarter of a tube's section, in curved quadrilaterals.
inner = 1;
outer = 1.3;
across = 8;  // cells through the wall
around = 16;

Point(1) = {0, 0, 0};
Point(2) = {inner, 0, 0};
Point(3) = {outer, 0, 0};
Point(4) = {0, outer, 0};
Point(5) = {0, inner, 0};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Transfinite Curve{1, 3} = across + 1;
Transfinite Curve{2, 4} = around + 1;
Transfinite Surface{1};
Recombine Surface{1};
Mesh.ElementOrder = 2;

Physical Curve("bore") = {4};
Physical Surface("wall") = {1};
