// A unit square with a narrow notch from its left side to its centre.
fine = 0.005;       // cell size where the crack will run
coarse = 0.04;
fine_bottom = 0.46; // the lower edge of the fine band
opening = 0.001;    // half the width of the notch's mouth

Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {1, 1, 0};
Point(4) = {0, 1, 0};
Point(5) = {0, 0.5 + opening, 0};
Point(6) = {0.5, 0.5, 0};
Point(7) = {0, 0.5 - opening, 0};
For side In {1:7}
  Line(side) = {side, side % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("bottom", 1) = {1};
Physical Curve("top", 2) = {3};
Physical Surface("body", 3) = {1};

Field[1] = Box;
Field[1].VIn = fine;
Field[1].VOut = coarse;
Field[1].XMin = 0.46;
Field[1].XMax = 1;
Field[1].YMin = fine_bottom;
Field[1].YMax = 0.54;
Field[1].Thickness = 0.15;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
