// Half the section of a round tensile bar, above its neck. Millimetres. x is the radius.
// The radius grows a little from the neck to the grip, so that the neck forms at y = 0.
DefineConstant[ neck = 6.297566, grip = 6.413, height = 26.667, across = 10 ];
// Cells along the bar, and the length of the last over that of the first.
DefineConstant[ along = 4 * across, grading = 10 ];
// 1 for a mesh that can be laid anew.
DefineConstant[ triangles = 0 ];

Point(1) = {0, 0, 0}; Point(2) = {neck, 0, 0}; Point(3) = {grip, height, 0}; Point(4) = {0, height, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = across + 1;
Transfinite Curve{2, 4} = along + 1 Using Progression grading^(1 / (along - 1));
Transfinite Surface{1};
If (!triangles)
  Recombine Surface{1};
EndIf
