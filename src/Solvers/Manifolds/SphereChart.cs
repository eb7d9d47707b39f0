using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The chart of a <see cref="Sphere{T}"/>, from the chords y − x and y + x, which needs no sine or cosine. Where y is nearly
/// opposite x they lose their digits, and those lanes take the great circle's answer.
/// </summary>
internal sealed class SphereChart<T>(Sphere<T> sphere, double radius, bool signless) : Chart<T> where T : unmanaged, ILanes<T>
{
    /// <summary>‖y + x‖² at about six degrees from opposite.</summary>
    private const double NearlyOpposite = 0.01;

    private readonly GeodesicChart<T> greatCircle = new(sphere);
    private readonly Block<T> near = sphere.NewPoints(), spare = sphere.NewTangents();

    // ‖y − x‖² and ‖y + x‖², for the y of the sign that is nearer.
    private readonly Block<T> chord = sphere.Workspace.Block(), antichord = sphere.Workspace.Block();
    private readonly Block<T> angle = sphere.Workspace.Block(), sine = sphere.Workspace.Block(), cosine = sphere.Workspace.Block();
    private readonly Block<T> sign = sphere.Workspace.Block(), factor = sphere.Workspace.Block(), isOpposite = sphere.Workspace.Block();
    private Block<T> centre;
    private bool anyOpposite;

    [MethodImpl(Jit.Kernel)]
    public override void Depart(Block<T> centres) => centre = centres;

    /// <summary>log = (y − x + x·‖y − x‖²/2)·θ/sin θ, with 2·sin θ = ‖y − x‖·‖y + x‖ and 4·cos θ = ‖y + x‖² − ‖y − x‖².</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Log(Block<T> end, Block<T> log)
    {
        MeasureChords(end);
        (Block<T> x, Block<T> y, Block<T> a, Block<T> c, Block<T> theta, Block<T> sin) = (centre, near, chord, antichord, angle, sine);
        T opposite = 0;
        for (nint b = 0; b < Block<T>.Bundles; b++)
        {
            theta[b] = sin[b] = 0.5 * T.Sqrt(a[b] * c[b]);
            cosine[b] = 0.25 * (c[b] - a[b]);
            opposite |= isOpposite[b] = T.Less(c[b], NearlyOpposite);
        }

        Elementary.Atan2(theta, cosine);
        T perRadian = radius;
        for (nint b = 0, length = log.Length; b < Block<T>.Bundles; b++)
        {
            T stretch = theta[b] * perRadian / (sin[b] + Limits<T>.Tiny), versine = 0.5 * a[b];
            for (nint i = b; i < length; i += Block<T>.Bundles)
                log[i] = T.Fma(x[i], versine, y[i] - x[i]) * stretch;
        }

        if (!(anyOpposite = T.Any(opposite)))
            return;
        greatCircle.Depart(centre);
        greatCircle.Log(end, spare);
        log.CopyWhere(isOpposite, spare);
    }

    [MethodImpl(Jit.Kernel)]
    public override void PrepareTransport(Block<T> end)
    {
        if (anyOpposite)
            greatCircle.PrepareTransport(end);
    }

    /// <summary>v − (x + y)·2⟨v, y⟩/‖x + y‖².</summary>
    [MethodImpl(Jit.Kernel)]
    public override void CarryToEnd(Block<T> tangent)
    {
        if (anyOpposite)
        {
            spare.CopyFrom(tangent);
            greatCircle.CarryToEnd(spare);
        }

        (Block<T> x, Block<T> y, Block<T> v, Block<T> along) = (centre, near, tangent, factor);
        for (int b = 0; b < Block<T>.Bundles; b++)
            along[b] = v.Dot(y, b) * (-2 / antichord[b]);
        for (nint first = 0, length = v.Length; first < length; first += Block<T>.Bundles)
            for (nint b = 0; b < Block<T>.Bundles; b++)
                v[first + b] = T.Fma(x[first + b] + y[first + b], along[b], v[first + b]);
        if (signless)
            v.Scale(sign);
        if (anyOpposite)
            v.CopyWhere(isOpposite, spare);
    }

    /// <summary>x ← (x + v)/‖x + v‖, and each passenger loses its part along that.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Move(Block<T> move, ReadOnlySpan<Block<T>> passengers)
    {
        (Block<T> x, Block<T> scale) = (centre, factor);
        x.Add(move, 1 / radius);
        for (int b = 0; b < Block<T>.Bundles; b++)
            scale[b] = T.Select(T.Equal(move.Dot(move, b), 0), 1, 1 / T.Sqrt(x.Dot(x, b)));
        x.Scale(scale);
        foreach (Block<T> passenger in passengers)
            sphere.Project(x, passenger);
    }

    [MethodImpl(Jit.Kernel)]
    private void MeasureChords(Block<T> end)
    {
        (Block<T> x, Block<T> y, Block<T> a, Block<T> c) = (centre, near, chord, antichord);
        y.CopyFrom(end);
        if (signless)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
                sign[b] = Elementary.TimesSign<T>(1, x.Dot(end, b));
            y.Scale(sign);
        }

        for (nint b = 0, length = x.Length; b < Block<T>.Bundles; b++)
        {
            T differences = 0, sums = 0;
            for (nint i = b; i < length; i += Block<T>.Bundles)
            {
                T difference = y[i] - x[i], sum = y[i] + x[i];
                differences = T.Fma(difference, difference, differences);
                sums = T.Fma(sum, sum, sums);
            }

            a[b] = differences;
            c[b] = sums;
        }
    }
}
