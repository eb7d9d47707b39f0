using System.CommandLine;
using Tessera.Cli;
using Tessera.Solvers;
using Tessera.Tests.Support;

namespace Tessera.Tests.Library;

/// <summary>The command names its options, and the library its properties, in texts that are written once.</summary>
public sealed class WordingTests : IDisposable
{
    private static readonly ImageData Bearings = ImageData.Of((double[])[350, 10, 20, 15, 5, 355], 6);

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task WarningsAboutTheInputNamePropertiesAndNoFlags()
    {
        const string advice = "If they are degrees, give Degrees.";
        var restorer = new Restorer { Options = new() { Manifold = "circle", Alpha = 0.1 } };
        var denoiser = new Denoiser("circle") { Options = new() { Alpha = 0.1 } };

        Assert.EndsWith(advice, Assert.Single((await restorer.DenoiseAsync(Bearings)).Warnings));
        Assert.EndsWith(advice, Assert.Single((await denoiser.RunAsync(Bearings.ToDoubles(), [6])).Warnings));
    }

    [Fact]
    public async Task RefusalsOfTheInputNamePropertiesAndNoFlags()
    {
        File.WriteAllText(folder["table.csv"], "a,b\n1,2\n3,4\n");
        var circle = new RestoreOptions { Manifold = "circle" };
        foreach ((ImageData input, RestoreOptions options, string words) in new (ImageData, RestoreOptions, string)[]
        {
            (Bearings, new(), "Give Manifold spd"),
            (Bearings, circle with { Mask = "auto" }, "Mask \"auto\" finds a brain"),
            (Bearings, circle with { Spacing = [1, 2] }, "Spacing has 2 values"),
            (Bearings, circle with { Weights = folder.Save("w.npy", [2], [1, 1]) }, $"Weights \"{folder["w.npy"]}\""),
            (folder["table.csv"], circle, "Choose with the command's column option"),
        })
        {
            var restorer = new Restorer { Options = options };
            string message = (await Assert.ThrowsAsync<ArgumentException>(() => restorer.DenoiseAsync(input))).Message;
            Assert.Contains(words, message);
            Assert.DoesNotMatch("--[a-z]|[\uFDD0-\uFDEF]", message.Replace(folder.Root, ""));
        }
    }

    [Fact]
    public void EverySettingIsAnOptionOfTheCommandAndHasNoDashInTheLibrary()
    {
        var root = App.Parse([], new Terminal(TextWriter.Null, TextWriter.Null)).RootCommandResult.Command;
        Option[] options = [.. root.Options, .. root.Subcommands.SelectMany(command => command.Options)];

        Assert.All(Enum.GetValues<Setting>(), setting =>
        {
            string flag = CommandWording.Instance.Render(setting.Mention()).Split(' ')[^1];
            Assert.Contains(flag, options.Select(option => option.Name));
            Assert.DoesNotContain('-', LibraryWording.Instance.Render(setting.Mention()));
        });
    }

    [Fact]
    public void AMentionSurvivesWrappingAndAnyValue()
    {
        var inner = new InputException($"Give {Setting.Mask.Mention("a\uFDD2\nb")}.");
        var outer = new IOException($"A node failed: {InputException.TextOf(inner)}");

        Assert.Equal("Give Mask \"a?\nb\".", inner.Message);
        Assert.Equal("A node failed: Give --mask a?\nb.", CommandWording.Instance.Of(outer));
        Assert.Equal("A node failed: Give Mask \"a?\nb\".", LibraryWording.Translated(outer).Message);
    }
}
