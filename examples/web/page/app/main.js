// Starts each part of the page.

import { startDiagram } from '../editor/diagram.js';
import { startForm } from '../editor/form.js';
import { startProblems } from '../editor/problems.js';
import { startText } from '../editor/text.js';
import { startLegend } from '../grid/legend.js';
import { startTimeline } from '../grid/timeline.js';
import { startViewer } from '../grid/viewer.js';
import { startConstellation } from '../plots/constellation.js';
import { startFeed } from '../plots/feed.js';
import { startPlayer } from '../plots/player.js';
import { startPlots } from '../plots/plots.js';
import { startPositioning } from '../receivers/positioning.js';
import { startReports } from '../receivers/reports.js';
import { startDrops } from '../recordings/drops.js';
import { startRecordings } from '../recordings/panel.js';
import { startChooser } from './chooser.js';
import { find } from './dom.js';
import { startDownloads } from './download.js';
import { clerk, startFlowgraph } from './flowgraph.js';
import { reportIn } from './jobs.js';
import { startLibrary } from './library.js';
import { startPicker } from './picker.js';
import { startTabs } from './tabs.js';
import { startTheme } from './theme.js';

startTheme();
startTabs();
startChooser();
startFlowgraph();
startViewer();
startLegend();
startTimeline();
startPlots();
startConstellation();
startFeed();
startPlayer();
startDownloads();
startReports();
startPositioning();
startDrops();

const report = reportIn(find('pre', 'grid-note'));
try {
  const catalogue = await clerk.call('catalogue', null);
  startText(catalogue);
  startProblems();
  startForm(catalogue);
  startDiagram(catalogue);
  startPicker(catalogue);
  startRecordings(catalogue);
  report('');
  await startLibrary(catalogue);
} catch (error) {
  report(`lteflow could not start.\n${error}`);
}
