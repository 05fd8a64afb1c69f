using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>Zeroed native memory on cache-line boundaries, freed all at once. A vector load that straddles two lines costs double.</summary>
internal sealed unsafe class Arena : IDisposable
{
    private const int Line = 64;
    private readonly List<nint> blocks = [];

    public TItem* Take<TItem>(int count)
        where TItem : unmanaged
    {
        nuint bytes = (nuint)count * (nuint)sizeof(TItem) + Line;
        void* block = NativeMemory.AlignedAlloc(bytes, Line);
        blocks.Add((nint)block);
        NativeMemory.Clear(block, bytes);
        return (TItem*)block;
    }

    public void Dispose()
    {
        foreach (nint block in blocks)
            NativeMemory.AlignedFree((void*)block);
        blocks.Clear();
    }
}
