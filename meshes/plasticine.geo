// The layer of plasticine, with the paper's six boundaries numbered anticlockwise from the left.
size = 0.017;
indenter_start = 0.5;
indenter_end = 0.8;

Point(1) = {0, 1, 0, size};
Point(2) = {0, 0, 0, size};
Point(3) = {indenter_start, 0, 0, size};
Point(4) = {indenter_end, 0, 0, size};
Point(5) = {1, 0, 0, size};
Point(6) = {1, 1, 0, size};
For side In {1:6}
  Line(side) = {side, side % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("confined_side", 1) = {1};
Physical Curve("bottom_left", 2) = {2};
Physical Curve("indenter", 3) = {3};
Physical Curve("bottom_right", 4) = {4};
Physical Curve("free_side", 5) = {5};
Physical Curve("far_wall", 6) = {6};
Physical Surface("plasticine", 7) = {1};
