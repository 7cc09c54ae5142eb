// A unit square with a round inclusion at its centre.
radius = 0.15;
fine = 0.008;  // cell size beside the inclusion, where the crack will run
coarse = 0.04;

SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Disk(2) = {0.5, 0.5, 0, radius};
BooleanFragments{ Surface{1, 2}; Delete; }{}

Physical Surface("inclusion") = {2};
Physical Surface("matrix") = {3};

Field[1] = Box;
Field[1].VIn = fine;
Field[1].VOut = coarse;
Field[1].XMin = 0;
Field[1].XMax = 1;
Field[1].YMin = 0.42 - radius;
Field[1].YMax = 0.58 + radius;
Field[1].Thickness = 0.1;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
