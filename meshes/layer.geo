// A layer of thickness 1 in its matrix. Both of its faces are the same cosine, with a crest at x = 0.
DefineConstant[ wavelength = 14, waves = 2, amplitude = 0.02, depth = 8, along = 16, across = 6 ];

length = waves * wavelength; count = waves * along;
For face In {0:1}
  For i In {0:2 * count}
    x = i * length / (2 * count);
    Point(1000 * (face + 1) + i) = {x, face - 0.5 + amplitude * Cos(2 * Pi * x / wavelength), 0};
  EndFor
EndFor
Point(1) = {0, -depth, 0}; Point(2) = {length, -depth, 0}; Point(3) = {0, depth, 0}; Point(4) = {length, depth, 0};

Line(1) = {1, 2}; Spline(2) = {1000:1000 + 2 * count}; Spline(3) = {2000:2000 + 2 * count}; Line(4) = {3, 4};
Line(5) = {1000, 1}; Line(6) = {1000, 2000}; Line(7) = {2000, 3};
Line(8) = {1000 + 2 * count, 2}; Line(9) = {1000 + 2 * count, 2000 + 2 * count}; Line(10) = {2000 + 2 * count, 4};
Curve Loop(1) = {1, -8, -2, 5}; Curve Loop(2) = {2, 9, -3, -6}; Curve Loop(3) = {3, 10, -4, -7};
Plane Surface(1) = {1}; Plane Surface(2) = {2}; Plane Surface(3) = {3};

Transfinite Curve{1:4} = count + 1;
Transfinite Curve{6, 9} = 5;
Transfinite Curve{5, 7, 8, 10} = across + 1 Using Progression 4^(1 / (across - 1));
Transfinite Surface{1:3}; Recombine Surface{1:3};
Physical Surface("matrix") = {1, 3}; Physical Surface("layer") = {2};
