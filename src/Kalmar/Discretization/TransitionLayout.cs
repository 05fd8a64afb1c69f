namespace Kalmar;

/// <summary>
/// Where a transition's numbers lie in one flat block, for x ← F·x + G·drives + offset + w with cov w = Q. The block holds
/// F's columns, G's columns, the offset, then Q's rows, each padded to the stride so that a kernel can load it as vectors.
/// </summary>
/// <param name="Size">The number of states.</param>
/// <param name="Drives">The number of inputs and slopes.</param>
/// <param name="Stride">The distance between rows.</param>
internal readonly record struct TransitionLayout(int Size, int Drives, int Stride)
{
    /// <summary>The rows of F, G and the offset, all of which the flow carries forward alike.</summary>
    public int FlowRows => Size + Drives + 1;

    public int Length => (FlowRows + Size) * Stride;

    public int OffsetStart => (Size + Drives) * Stride;

    public int NoiseStart => FlowRows * Stride;

    public int Flow(int row, int column) => column * Stride + row;

    public int Drive(int row, int drive) => (Size + drive) * Stride + row;

    public int Noise(int row, int column) => NoiseStart + row * Stride + column;
}
