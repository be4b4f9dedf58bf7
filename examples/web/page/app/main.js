// Starts each part of the page.

import { startDiagram } from '../editor/diagram.js';
import { startForm } from '../editor/form.js';
import { startText } from '../editor/text.js';
import { startLegend } from '../grid/legend.js';
import { startTimeline } from '../grid/timeline.js';
import { startViewer } from '../grid/viewer.js';
import { startConstellation } from '../plots/constellation.js';
import { startFeed } from '../plots/feed.js';
import { startPlots } from '../plots/plots.js';
import { startPositioning } from '../receivers/positioning.js';
import { startReports } from '../receivers/reports.js';
import { startScan } from '../receivers/scan.js';
import { find } from './dom.js';
import { startDownloads } from './download.js';
import { clerk, startFlowgraph } from './flowgraph.js';
import { reportIn } from './jobs.js';
import { startLibrary } from './library.js';
import { startTabs } from './tabs.js';
import { startTheme } from './theme.js';

startTheme();
startTabs();
startFlowgraph();
startText();
startViewer();
startLegend();
startTimeline();
startPlots();
startConstellation();
startFeed();
startDownloads();
startReports();
startPositioning();
startScan();

const report = reportIn(find('pre', 'grid-note'));
try {
  const catalogue = await clerk.call('catalogue', null);
  startForm(catalogue);
  startDiagram(catalogue);
  await startLibrary(catalogue);
  report('');
} catch (error) {
  report(`lteflow could not start. It needs a browser with WebAssembly SIMD.\n${error}`);
}
