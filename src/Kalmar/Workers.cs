using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace Kalmar;

/// <summary>Independent jobs on all cores, with results and failures that do not depend on how many there are.</summary>
internal static class Workers
{
    /// <summary>Does a job for each of some items that are made one at a time, each only when a core is free for it. Making one may fail; a job may only be cancelled.</summary>
    public static TResult[] Map<TItem, TResult>(IEnumerable<TItem> items, Func<TItem, TResult> job, CancellationToken cancellationToken)
    {
        using IEnumerator<TItem> source = items.GetEnumerator();
        (List<TResult> results, var gate) = ([], new Lock());
        Map(Environment.ProcessorCount, _ => Work(), null, cancellationToken);
        return [.. results];

        bool Work()
        {
            while (Next() is var (index, item))
            {
                TResult result = job(item);
                lock (gate)
                    results[index] = result;
            }

            return true;
        }

        (int Index, TItem Item)? Next()
        {
            lock (gate)
            {
                if (!source.MoveNext())
                    return null;
                results.Add(default!);
                return (results.Count - 1, source.Current);
            }
        }
    }

    public static TResult[] Map<TResult>(
        int count,
        Func<int, TResult> job,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        if (count == 1)
            return [job(0)];
        var results = new TResult[count];
        var failures = new Exception?[count];
        int done = 0;
        var options = new ParallelOptions { CancellationToken = cancellationToken, MaxDegreeOfParallelism = Environment.ProcessorCount };
        Parallel.ForEach(Partitioner.Create(Enumerable.Range(0, count), EnumerablePartitionerOptions.NoBuffering), options, (index, loop) =>
        {
            try
            {
                results[index] = job(index);
                progress?.Report((double)Interlocked.Increment(ref done) / count);
            }
            catch (Exception failure) when (failure is KalmarException or OperationCanceledException)
            {
                // Break lets all earlier jobs finish, so the failure reported is always the first in order.
                failures[index] = failure;
                loop.Break();
            }
        });
        if (Array.Find(failures, failure => failure is not null) is { } first)
            ExceptionDispatchInfo.Throw(first);
        return results;
    }
}
