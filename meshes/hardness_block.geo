// A round block as a section about its axis, with its top at y = 0. It is fine under the ball.
SetFactory("OpenCASCADE");
fine = 0.14;
Rectangle(1) = {0, -15, 0, 15, 15};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.4*Max(0, Sqrt(x^2 + 3*y^2) - 2.2)", fine);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
