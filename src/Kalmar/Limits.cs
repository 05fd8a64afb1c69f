namespace Kalmar;

/// <summary>The sizes beyond which input is refused, so that a mistake ends in a message and not in a hang.</summary>
internal static class Limits
{
    public const int ModelFileBytes = 1 << 20;
    public const int ExpressionDepth = 200;
    public const int ExpressionParts = 1_000_000;
    public const int ExpandedDepth = 1000;
    public const int Quantities = 1000;
    public const int TableValues = 10_000;
    public const int ProgramOperations = 2_000_000;
    public const int StepsBetweenInstants = 200_000;
    public const int States = 256;
    public const int Sensors = 256;
    public const int FittedParameters = 200;
    public const int OpenWindows = 64;
    public const int LineLength = 1 << 20;
    public const int Columns = 10_000;
    public const int GeneratedRows = 100_000_000;
}
