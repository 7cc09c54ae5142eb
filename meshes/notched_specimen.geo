// A strip with a half-round notch in each side, at different heights. Millimetres, quadrilaterals.
width = 18;
height = 50;
radius = 2.5;
offset = 5;  // of each notch from the middle
fine = 0.25;
coarse = 1.5;

SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, width, height};
Disk(2) = {0, height / 2 + offset, 0, radius};
Disk(3) = {width, height / 2 - offset, 0, radius};
BooleanDifference(4) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };

// The distance from the line through both notches sets the size.
Field[1] = MathEval;
Field[1].F = Sprintf("Abs(y - %g + (%g) * (x - %g))", height / 2, 2 * offset / width, width / 2);
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = fine;
Field[2].SizeMax = coarse;
Field[2].DistMin = 3;
Field[2].DistMax = 9;
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.Algorithm = 6;
Mesh.RecombinationAlgorithm = 3;
Mesh.RecombineAll = 1;
